package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"time"

	"github.com/sssc/sssc/transfer/internal/folder"
	"github.com/sssc/sssc/transfer/internal/manifest"
	"github.com/sssc/sssc/transfer/internal/source"
)

const (
	defaultSettle = 2 * time.Second

	// retryTime is how long a file that has failed waits before it is offered again.
	retryTime = time.Minute

	// A watcher's batch is closed at this many entries or bytes. With names of any
	// length it stays within the limits of a list, and a backlog arrives bit by bit.
	maxWatchedEntries = 2500
	maxWatchedBytes   = 1 << 30
)

// WatchOptions are the settings of a Watcher. Nil means the defaults.
type WatchOptions struct {
	// Settle is how long a file must stay unchanged before it is sent. The default is
	// 2 s. The folder is looked at twice in that time.
	Settle time.Duration

	// Sent, if set, is a folder on the same disk, to which each file is moved once it
	// has been sent. A name that is taken there is numbered.
	Sent string

	// OnEvent and OnProgress are those of each Batch.
	OnEvent    func(Event)
	OnProgress func(Progress)
}

// A Watcher makes batches of the files that appear or change in a folder. They are
// named by their paths inside it. It is not safe for concurrent use.
//
// It remembers what it has sent only while it runs. Without Sent, a new Watcher starts
// with all that is in the folder.
type Watcher struct {
	dir      string
	opts     WatchOptions
	sentInfo fs.FileInfo // or nil
	observer *observer

	sightings map[string]*sighting // by name
	batches   int64
}

// A sighting is what a Watcher knows of a file.
type sighting struct {
	info fs.FileInfo // nil if it could not be looked at
	due  time.Time   // when it may be sent; zero if it has been dealt with
}

// NewWatcher starts to watch a folder.
func NewWatcher(dir string, opts *WatchOptions) (*Watcher, error) {
	w := &Watcher{dir: dir, opts: *cmp.Or(opts, new(WatchOptions))}
	w.observer = &observer{onEvent: w.opts.OnEvent, onProgress: w.opts.OnProgress}
	w.opts.Settle = cmp.Or(w.opts.Settle, defaultSettle)
	if w.opts.Settle < 0 {
		return nil, errors.New("transfer: the time to settle is negative")
	}
	if _, err := os.ReadDir(dir); err != nil {
		return nil, err
	}
	if w.opts.Sent == "" {
		return w, nil
	}
	if err := os.MkdirAll(w.opts.Sent, 0o777); err != nil {
		return nil, err
	}
	var err error
	w.sentInfo, err = os.Stat(w.opts.Sent)
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(dir); err == nil && os.SameFile(info, w.sentInfo) {
		return nil, errors.New("the folder for sent files is the watched one, so they would be sent for ever")
	}
	return w, nil
}

// Next waits until some files have stopped changing, and returns their batch. Send it,
// and give it to Done before the next call.
func (w *Watcher) Next(ctx context.Context) (*Batch, error) {
	for ctx.Err() == nil {
		items, err := w.look(time.Now())
		if err != nil {
			return nil, err
		}
		if len(items) > 0 {
			w.batches++
			return newBatch(items, w.batches, w.observer), nil
		}
		sleep(ctx, w.opts.Settle/2)
	}
	return nil, ctx.Err()
}

// look returns the files that are due, each after its folders.
func (w *Watcher) look(now time.Time) ([]*source.Item, error) {
	var due []*source.Item
	var size int64
	folders := make(map[string]*source.Item) // that are not among due yet
	sightings := make(map[string]*sighting, len(w.sightings))
	err := source.Walk(w.dir, "", func(item *source.Item) error {
		if item.Kind == manifest.Folder {
			if w.sentInfo != nil && os.SameFile(item.Info, w.sentInfo) {
				return fs.SkipDir
			}
			folders[item.Name] = item
			return nil
		}
		s := w.sight(item, now)
		sightings[item.Name] = s
		isFull := len(due) >= maxWatchedEntries || len(due) > 0 && size+item.Size > maxWatchedBytes
		if s.due.IsZero() || now.Before(s.due) || isFull {
			return nil
		}
		due = append(takeFolders(due, folders, path.Dir(item.Name)), item)
		size += item.Size
		return nil
	})
	w.sightings = sightings
	return due, err
}

// sight returns what is known of a file, which starts afresh if the file has changed.
func (w *Watcher) sight(item *source.Item, now time.Time) *sighting {
	s := w.sightings[item.Name]
	if s != nil && s.matches(item.Info) {
		return s
	}
	return &sighting{info: item.Info, due: now.Add(w.opts.Settle)}
}

func (s *sighting) matches(info fs.FileInfo) bool {
	if s.info == nil || info == nil {
		return s.info == info
	}
	return source.Unchanged(s.info, info)
}

// takeFolders moves a folder and those above it from the map to the list, the top one first.
func takeFolders(list []*source.Item, folders map[string]*source.Item, name string) []*source.Item {
	item, isLeft := folders[name]
	if !isLeft {
		return list
	}
	delete(folders, name)
	return append(takeFolders(list, folders, path.Dir(name)), item)
}

// Done takes a batch back after it was sent, and moves its files to the folder Sent.
// A file that has failed is offered again after a minute. The error is for files that
// could not be moved; they are not sent again until they change.
func (w *Watcher) Done(b *Batch) error {
	var errs []error
	for index, item := range b.items {
		s := w.sightings[item.Name]
		if s == nil {
			continue
		}
		s.due = time.Time{}
		if b.fates[index] != fateArrived {
			// A link or a device is reported once, since no later try could send it.
			if item.Info == nil || item.Info.Mode().IsRegular() || item.Info.IsDir() {
				s.due = time.Now().Add(retryTime)
			}
			continue
		}
		// A file that has changed since it was sent stays, so that it is sent again.
		if w.opts.Sent != "" && item.Check() == nil {
			errs = append(errs, w.moveToSent(item))
		}
	}
	return errors.Join(errs...)
}

func (w *Watcher) moveToSent(item *source.Item) error {
	if err := os.MkdirAll(filepath.Join(w.opts.Sent, path.Dir(item.Name)), 0o777); err != nil {
		return err
	}
	for n := 0; ; n++ {
		target := filepath.Join(w.opts.Sent, folder.Numbered(item.Name, n))
		if _, err := os.Lstat(target); err == nil {
			continue
		}
		if err := os.Rename(item.Path, target); err != nil {
			return fmt.Errorf("a file was sent, but not moved: %w", err)
		}
		return nil
	}
}
