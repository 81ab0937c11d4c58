package transfer

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/sssc/sssc/transfer/internal/manifest"
	"github.com/sssc/sssc/transfer/internal/source"
)

// chunkSize is how much of a file is read at once.
const chunkSize = 64 << 10

// BatchOptions are the settings of a Batch. Nil means the defaults.
type BatchOptions struct {
	// OnEvent and OnProgress, if set, are called one at a time, though not always from
	// the same goroutine. The transfer waits for them.
	OnEvent    func(Event)
	OnProgress func(Progress)
}

// A Batch is the files and folders of one transfer, as they were when they were
// listed. A file that changes after that is reported, and does not arrive.
//
// It may be sent more than once, but is not safe for concurrent use.
type Batch struct {
	items    []*source.Item
	hashed   int    // how many of the items have their hashes
	fates    []fate // by item
	number   int64
	observer *observer
}

// NewBatch lists some files and folders. It reads none of them: the first sending does
// that, for their hashes.
//
// Each path arrives under its last part, and "." stands for what is in the current
// folder. A path that is a symbolic link is followed. Links inside a folder, devices
// and files that cannot be read are reported, and make the transfer incomplete.
//
// A Batch holds at most 100,000 files and 100,000 folders, whose list takes at most
// 24 MiB. More are refused.
func NewBatch(ctx context.Context, paths []string, opts *BatchOptions) (*Batch, error) {
	items, err := source.List(ctx, paths)
	if err != nil {
		return nil, err
	}
	if len(items) == 0 {
		return nil, errors.New("there is nothing to send")
	}
	opts = cmp.Or(opts, new(BatchOptions))
	return newBatch(items, 1, &observer{onEvent: opts.OnEvent, onProgress: opts.OnProgress}), nil
}

func newBatch(items []*source.Item, number int64, o *observer) *Batch {
	return &Batch{items: items, fates: make([]fate, len(items)), number: number, observer: o}
}

// hash reads each file that has no hash yet, and reports the items that cannot be sent.
func (b *Batch) hash(ctx context.Context) error {
	progress := Progress{Preparing: true}
	for _, item := range b.items[b.hashed:] {
		progress.Total += item.Size
	}
	advance := func(n int64) {
		progress.Done += n
		b.observer.progress(progress)
	}
	buffer := make([]byte, chunkSize)
	for _, item := range b.items[b.hashed:] {
		if item.Kind == manifest.File {
			progress.Name = item.Name
			if err := item.Hash(ctx, buffer, advance); err != nil {
				return err
			}
		}
		b.hashed++
	}
	b.reportWithdrawn()
	return nil
}

// size returns the bytes in all the files.
func (b *Batch) size() (size int64) {
	for _, item := range b.items {
		size += item.Size
	}
	return size
}

// list returns the encoded list.
func (b *Batch) list() (list []byte) {
	for _, item := range b.items {
		list = item.Append(list)
	}
	return list
}

// settle notes an item's outcome. It reports that only if it is news, since a copy
// that resumes goes through all the items again.
func (b *Batch) settle(index int, result outcome) {
	if b.fates[index].change(result) {
		b.observer.report(b.items[index].Entry, result, b.number)
	}
}

func (b *Batch) reportWithdrawn() {
	for index, item := range b.items {
		if item.Kind == manifest.Unsent {
			b.settle(index, failure(item.Err))
		}
	}
}

// verdict returns nil only if every item has arrived.
func (b *Batch) verdict() error {
	if slices.ContainsFunc(b.fates, func(f fate) bool { return f != fateArrived }) {
		return ErrIncomplete
	}
	return nil
}
