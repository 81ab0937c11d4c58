package transfer

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/sssc/sssc/internal/interleave"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/transfer/internal/parity"
	"github.com/sssc/sssc/transfer/internal/piece"
	"github.com/sssc/sssc/transfer/internal/source"
)

const (
	// spareShare is parity beyond what an outage takes, for the ordinary losses beside it.
	spareShare = 0.03

	// outageMargin stretches the outage that a slowed pass plans for, for the same reason.
	outageMargin = 1.1
)

// An outgoing is a one-way transfer that is ready to be sent.
type outgoing struct {
	batch *Batch
	list  []byte
	plan  piece.Plan
	id    piece.ID
	gap   time.Duration // between two pieces; 0 leaves the pace to the wire

	listParity, fileParity *parity.Store
}

// prepare plans a transfer, and reads its files for their hashes and their parity.
func prepare(ctx context.Context, b *Batch, opts OneWayOptions) (*outgoing, error) {
	// A transfer that is too large is refused before its files are read, which may take hours.
	if _, _, err := planFor(int64(len(b.list())), b.size(), opts); err != nil {
		return nil, fmt.Errorf("%s is too much, since %w", text.FormatSize(b.size()), err)
	}
	if err := b.hash(ctx); err != nil {
		return nil, err
	}
	t := &outgoing{batch: b, list: b.list()}
	var err error
	t.plan, t.gap, err = planFor(int64(len(t.list)), b.size(), opts)
	if err != nil {
		return nil, err
	}
	t.id = t.plan.ID(t.list)

	files := source.Join(b.items)
	defer files.Close()
	progress := Progress{Preparing: true, Total: t.plan.Files.Data * int64(opts.PieceSize)}
	t.fileParity, err = parity.Compute(ctx, t.plan.Files.Layout, opts.PieceSize, func(p []byte, offset int64) error {
		progress.Done += int64(len(p))
		b.observer.progress(progress)
		return files.Fill(p, offset)
	})
	if err != nil {
		return nil, err
	}
	t.listParity, err = parity.Compute(ctx, t.plan.List.Layout, opts.PieceSize, t.fillFromList)
	if err != nil {
		t.fileParity.Close()
		return nil, err
	}
	return t, nil
}

// planFor chooses the share of parity, and the time between pieces if the wire's own
// pace is too fast for the transfer to outlast the outage.
func planFor(listLength, dataLength int64, opts OneWayOptions) (plan piece.Plan, gap time.Duration, err error) {
	shape := piece.Shape{PieceSize: opts.PieceSize, ListLength: listLength, DataLength: dataLength}
	share := opts.Repair
	// Frames and datagrams add to each record, so an outage takes fewer pieces than this.
	piecesLost := opts.Outage.Seconds() * opts.Rate / float64(opts.RecordSize())
	if opts.Outage > 0 {
		share = max(share, piecesLost/float64(max(shape.PiecesFor(dataLength), 1))+spareShare)
	}
	shape.Share = int(min(math.Round(share*interleave.ShareUnit), piece.MaxShare))
	plan, err = piece.NewPlan(shape)
	if err != nil || opts.Outage == 0 {
		return plan, 0, err
	}
	// An outage may cut into a piece at each of its ends.
	bearable := float64(plan.LongestOutage() - 2)
	if piecesLost <= bearable {
		return plan, 0, nil
	}
	return plan, time.Duration(float64(opts.Outage) * outageMargin / bearable), nil
}

func (t *outgoing) fillFromList(p []byte, offset int64) error {
	n := copy(p, t.list[offset:])
	clear(p[n:])
	return nil
}

func (t *outgoing) close() {
	t.listParity.Close()
	t.fileParity.Close()
}

// A pass reads the pieces of a transfer for one sending of it.
type pass struct {
	*outgoing
	files *source.Joined
	name  string // of the file that was read last

	listPieces, filePieces sectionReader
}

func (t *outgoing) newPass() *pass {
	p := &pass{outgoing: t, files: source.Join(t.batch.items)}
	fillFromFiles := func(buffer []byte, offset int64) error {
		p.name = p.files.NameAt(offset)
		return p.files.Next(buffer)
	}
	p.listPieces = newSectionReader(t.plan.List, t.plan.PieceSize, t.fillFromList, t.listParity)
	p.filePieces = newSectionReader(t.plan.Files, t.plan.PieceSize, fillFromFiles, t.fileParity)
	return p
}

// next returns a piece, which must be the next of its section.
func (p *pass) next(index int64) ([]byte, error) {
	if p.plan.List.Holds(index) {
		return p.listPieces.next()
	}
	return p.filePieces.next()
}

func (p *pass) close() { p.files.Close() }

// A sectionReader gives the pieces of a section in their order, and reads many at once.
type sectionReader struct {
	section   piece.Section
	pieceSize int64
	fillData  func(p []byte, offset int64) error
	parity    *parity.Store

	buffer []byte
	ready  []byte // the end of buffer that is not given out yet
	read   int64  // pieces, with those that are ready
}

func newSectionReader(section piece.Section, pieceSize int, fillData func([]byte, int64) error, parity *parity.Store) sectionReader {
	buffer := make([]byte, chunkSize)
	return sectionReader{section: section, pieceSize: int64(pieceSize), fillData: fillData, parity: parity, buffer: buffer}
}

func (r *sectionReader) next() ([]byte, error) {
	if len(r.ready) == 0 {
		if err := r.refill(); err != nil {
			return nil, err
		}
	}
	payload := r.ready[:r.pieceSize]
	r.ready = r.ready[r.pieceSize:]
	return payload, nil
}

func (r *sectionReader) refill() error {
	fill, start, end := r.fillData, int64(0), r.section.Data
	if r.read >= r.section.Data {
		fill, start, end = r.parity.Fill, r.section.Data, r.section.Total()
	}
	count := min(end-r.read, int64(len(r.buffer))/r.pieceSize)
	r.ready = r.buffer[:count*r.pieceSize]
	offset := (r.read - start) * r.pieceSize
	r.read += count
	return fill(r.ready, offset)
}
