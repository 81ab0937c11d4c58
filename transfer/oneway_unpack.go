package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/transfer/internal/folder"
	"github.com/sssc/sssc/transfer/internal/manifest"
	"github.com/sssc/sssc/transfer/internal/piece"
	"github.com/sssc/sssc/transfer/internal/spool"
)

// An unpacking delivers what it can of a one-way transfer. It works on a snapshot, and
// on a goroutine of its own, so that the receiver goes on reading the wire.
type unpacking struct {
	*Folder
	id       piece.ID
	plan     piece.Plan
	number   int64
	snapshot *spool.Snapshot

	// named says of each entry whether its failure was reported, in this unpacking or an
	// earlier one. Each is reported once, however many passes fail to bring it.
	named []bool

	// These are the results.
	isFinished bool  // no later pass could add anything
	isFlawed   bool  // some entry has failed for good
	err        error // why the files could not even be named
}

func (u *unpacking) run(ctx context.Context) {
	entries, err := u.readList(ctx)
	if err == nil {
		err = u.snapshot.Rebuild(ctx, u.plan.Files)
	}
	if err != nil {
		u.err = err
		return
	}
	if u.named == nil {
		u.named = make([]bool, len(entries))
	}
	u.isFinished = true
	delivery := u.disk.NewDelivery()
	buffer := make([]byte, chunkSize)
	offset := int64(0)
	for index, e := range entries {
		if ctx.Err() != nil {
			u.isFinished = false
			return
		}
		if !u.snapshot.IsSettled(index) {
			place, err := u.deliver(ctx, delivery, e, offset, buffer)
			u.settle(index, e, place, err)
		} else if e.Kind == manifest.File && u.disk.Forces() {
			// Finding it keeps a file of the same name from replacing it.
			delivery.Find(e)
		}
		offset += e.Size
	}
	delivery.DateFolders(entries)
}

func (u *unpacking) readList(ctx context.Context) ([]manifest.Entry, error) {
	section, length := u.plan.List, u.plan.ListLength
	if err := u.snapshot.Rebuild(ctx, section); err != nil {
		return nil, err
	}
	if missing, _ := u.snapshot.Missing(section, 0, length); missing > 0 {
		return nil, errors.New("too little of it has come to name its files; the same send, run again, may bring more")
	}
	list := make([]byte, length)
	if _, err := io.ReadFull(u.snapshot.Reader(section, 0, length), list); err != nil {
		return nil, err
	}
	if u.plan.ID(list) != u.id {
		u.snapshot.Drop(section, 0, length)
		u.snapshot.DropParity(section)
		return nil, errors.New("its list of names does not match its hash")
	}
	entries, err := manifest.Decode(list)
	if err == nil && !addUpTo(entries, u.plan.DataLength) {
		err = errors.New("the sizes in its list do not add up to its length")
	}
	if err != nil {
		// This is the list that the sender meant, so no later pass can bring a better one.
		u.isFinished = true
		u.isFlawed = true
	}
	return entries, err
}

func addUpTo(entries []manifest.Entry, total int64) bool {
	for _, e := range entries {
		if e.Size > total {
			return false
		}
		total -= e.Size
	}
	return total == 0
}

// deliver puts an entry in its place. A file's bytes begin at the offset.
func (u *unpacking) deliver(ctx context.Context, delivery *folder.Delivery, e manifest.Entry, offset int64, buffer []byte) (folder.Place, error) {
	if e.Kind == manifest.Unsent {
		return folder.Place{}, errUnsent
	}
	if e.Kind == manifest.Folder {
		return folder.Place{Name: e.Name}, delivery.MakeFolder(e)
	}
	place, err := delivery.Find(e)
	if err != nil || place.Existed {
		return place, err
	}
	if missing, all := u.snapshot.Missing(u.plan.Files, offset, e.Size); missing > 0 {
		return place, fmt.Errorf("it lacks %s of %s; the same send, run again, may bring them", text.Counted(missing, "piece"), text.FormatCount(all))
	}
	if err := u.disk.CheckRoom(e.Size); err != nil {
		return place, err
	}
	part, err := u.disk.OpenPart(e)
	if err != nil {
		return place, err
	}
	err = part.Restart()
	if err == nil {
		_, err = io.CopyBuffer(part, untilDone{ctx, u.snapshot.Reader(u.plan.Files, offset, e.Size)}, buffer)
	}
	if err != nil {
		part.Discard()
		return place, err
	}
	place, err = delivery.Deliver(part)
	if errors.Is(err, folder.ErrWrongHash) {
		// Nothing tells which piece was wrong, and it may have been rebuilt from wrong parity.
		u.snapshot.Drop(u.plan.Files, offset, e.Size)
		u.snapshot.DropParity(u.plan.Files)
	}
	return place, err
}

func (u *unpacking) settle(index int, e manifest.Entry, place folder.Place, err error) {
	if err == nil {
		// If this note cannot be written, the worst is that the file is delivered again.
		u.snapshot.Settle(index)
		u.observer.report(e, outcomeOf(e, place, nil), u.number)
		return
	}
	if errors.Is(err, errUnsent) || errors.Is(err, folder.ErrRefused) {
		u.isFlawed = true
	} else {
		u.isFinished = false
	}
	isStopped := errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
	if !u.named[index] && !isStopped {
		u.named[index] = true
		u.observer.report(e, failure(err), u.number)
	}
}

// untilDone is a reader that fails once its context has ended.
type untilDone struct {
	ctx context.Context
	io.Reader
}

func (r untilDone) Read(p []byte) (int, error) {
	if r.ctx.Err() != nil {
		return 0, r.ctx.Err()
	}
	return r.Reader.Read(p)
}
