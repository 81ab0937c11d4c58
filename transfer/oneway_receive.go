package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/sssc/sssc/transfer/internal/piece"
)

const (
	// tickPeriod is how often a receiver looks at the time, and saves which pieces it has.
	tickPeriod = 250 * time.Millisecond

	// minLinger is the least time that a receiver which has all it needs waits for more
	// of the pass.
	minLinger = time.Second

	// A stream is taken for something else once it has brought this many bytes, which is
	// several of the longest records, and no record.
	maxStrayBytes = 32 << 10

	// readSize is the most that is read from the stream at once.
	readSize = 256 << 10
)

// ErrNoTransfer means that a one-way stream ended, and had held no transfer.
var ErrNoTransfer = errors.New("no transfer has come")

// ReceiveOptions are the settings of ReceiveOneWay. Nil means the defaults.
type ReceiveOptions struct {
	// Follow goes on to take one transfer after another, and reports a sender whose
	// heartbeat stops.
	Follow bool

	// Idle, if set, ends the wait when the stream has brought nothing for this long,
	// once it has brought something.
	Idle time.Duration
}

// ReceiveOneWay takes transfers from the stream of a [OneWaySender]. The stream may
// have gaps, as that of an sssc.Reader has under the options Follow and Skip.
//
// Without Follow it ends with the first transfer: once that is whole, or once its
// sender says that all of it was sent. It also ends with the stream, with Idle, with ctx,
// or if the stream holds something else. It delivers each file that is whole, names the
// others, and keeps their pieces for a later pass to complete.
//
// It returns nil only if every transfer that it has heard of is whole, and otherwise
// [ErrIncomplete], [ErrNoTransfer], or the error of the stream or of ctx. Under Follow,
// the end of ctx is no error. A Read may outlast the call, until the stream is closed.
func (f *Folder) ReceiveOneWay(ctx context.Context, stream io.Reader, opts *ReceiveOptions) error {
	inbox, err := openInbox(ctx, f)
	if err != nil {
		return err
	}
	r := &oneWayReceiver{opts: *cmp.Or(opts, new(ReceiveOptions)), inbox: inbox, lastRecord: time.Now()}
	r.scanner = piece.Scanner{OnPiece: r.takePiece, OnStatus: r.takeStatus}
	streamErr := r.run(ctx, stream)
	r.scanner.End()
	r.accountForSuccessor()
	if err := inbox.close(); err != nil {
		return err
	}
	switch {
	case streamErr != nil:
		return streamErr
	case ctx.Err() != nil && !r.opts.Follow && !inbox.hasFinishedOne:
		return ctx.Err()
	case inbox.hasLoss:
		return ErrIncomplete
	case r.hasTransfer || r.opts.Follow && (r.hasRecord || r.scanner.Skipped == 0):
		return nil
	case r.scanner.Skipped > 0:
		return fmt.Errorf("%w: the stream holds something other than files", ErrNoTransfer)
	}
	return ErrNoTransfer
}

// A oneWayReceiver reads the records of a stream, and follows their senders. It leaves
// the transfers themselves to its inbox.
type oneWayReceiver struct {
	opts    ReceiveOptions
	inbox   *inbox
	scanner piece.Scanner

	now        time.Time // when the bytes at hand came
	lastRecord time.Time // or when the receiver started
	hasRecord  bool
	isSilent   bool // the sender is reported as such

	lastPiece   piece.Origin
	lastPieceAt time.Time
	pieceGap    time.Duration // between the last two pieces of one sending

	hasTransfer bool         // a piece has come, or the news that one was missed
	lastSent    piece.Origin // of the latest status that said Sent
	isAllSent   bool         // the sender is through with a transfer that this call has heard of
	withdrawn   piece.Origin // of a withdrawn transfer whose successor has yet to come
	unannounced uint64       // a new run, of which no status has come yet
}

// A chunk is the result of a Read.
type chunk struct {
	data []byte
	err  error
}

// readChunks reads on its own goroutine, so that the receiver can notice a silence. It
// takes turns with two buffers: the receiver is done with one when it takes the other.
func readChunks(stream io.Reader, chunks chan<- chunk, stop <-chan struct{}) {
	buffers := [2][]byte{make([]byte, readSize), make([]byte, readSize)}
	for turn := 0; ; turn = 1 - turn {
		n, err := stream.Read(buffers[turn])
		select {
		case chunks <- chunk{buffers[turn][:n], err}:
		case <-stop:
			return
		}
		if err != nil {
			return
		}
	}
}

// run returns the error of the stream, if that is what ended it.
func (r *oneWayReceiver) run(ctx context.Context, stream io.Reader) error {
	chunks := make(chan chunk)
	stop := make(chan struct{})
	defer close(stop)
	go readChunks(stream, chunks, stop)
	ticker := time.NewTicker(tickPeriod)
	defer ticker.Stop()
	for !r.isOver() {
		select {
		case <-ctx.Done():
			return nil
		case c := <-chunks:
			r.now = time.Now()
			r.scanner.Feed(c.data)
			r.inbox.showProgress()
			if c.err == io.EOF {
				return nil
			}
			if c.err != nil {
				return c.err
			}
		case u := <-r.inbox.unpacked:
			r.inbox.conclude(u)
		case <-ticker.C:
			r.now = time.Now()
			r.noticeSilence()
			r.inbox.tick(r.now)
		}
		r.inbox.startUnpacking()
	}
	return nil
}

func (r *oneWayReceiver) isOver() bool {
	silence := r.now.Sub(r.lastRecord)
	if r.opts.Idle > 0 && r.hasRecord && silence >= r.opts.Idle {
		return true
	}
	if r.opts.Follow {
		return false
	}
	if !r.hasRecord {
		return r.scanner.Skipped >= maxStrayBytes
	}
	return r.isAllSent || r.inbox.hasFinishedOne && silence >= r.lingerTime()
}

// lingerTime returns how long a silence shows that the rest of a pass is lost. A receiver
// that has all it needs stays for that rest, since a sender on TCP would fail without it,
// and one on UDP would warn. A pass that was slowed for an outage has seconds between pieces.
func (r *oneWayReceiver) lingerTime() time.Duration {
	const missedPieces = 3
	return min(max(minLinger, missedPieces*r.pieceGap), quietTime)
}

func (r *oneWayReceiver) takePiece(p piece.Piece) {
	r.noticeRecord()
	r.pieceGap = r.now.Sub(r.lastPieceAt)
	if p.Origin != r.lastPiece {
		// One piece does not show the pace, so allow for the slowest.
		r.pieceGap = quietTime
	}
	r.lastPiece = p.Origin
	r.lastPieceAt = r.now
	r.account(p.Origin, true)
	if r.inbox.add(p, r.now) {
		r.hasTransfer = true
	}
}

func (r *oneWayReceiver) takeStatus(s piece.Status) {
	r.noticeRecord()
	if s.Heartbeat > 0 {
		r.noticeHeartbeat(s)
	}
	if s.State == piece.Withdrawn {
		// What the transfer held comes again in the next one, so it is not missed.
		r.account(s.Origin, true)
		r.inbox.withdraw(s.ID)
		if s.Origin != r.withdrawn {
			r.accountForSuccessor()
			r.withdrawn = s.Origin
		}
		return
	}
	if s.State != piece.Sent || s.Number == 0 {
		// The latest transfer may still come, but those before it will not.
		s.Number = max(s.Number, 1) - 1
		s.ID = piece.ID{}
		r.account(s.Origin, false)
		return
	}
	if s.Origin == r.lastSent {
		return
	}
	r.lastSent = s.Origin
	r.account(s.Origin, r.inbox.isFinished(s.ID))
	r.inbox.noteAllSent(s.ID)
	r.isAllSent = r.hasTransfer
}
