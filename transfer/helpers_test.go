package transfer_test

import (
	"bytes"
	"context"
	"io/fs"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/transfer"
)

const hidden = ".sssc-partial"

// A tree is the contents of files, by their names.
type tree map[string]string

func noise(seed string, size int) string {
	return string(streamtest.Bytes(streamtest.Seeded(seed), size))
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (files tree) writeTo(t testing.TB, dir string) string {
	t.Helper()
	for name, contents := range files {
		path := filepath.Join(dir, name)
		check(t, os.MkdirAll(filepath.Dir(path), 0o777))
		check(t, os.WriteFile(path, []byte(contents), 0o644))
	}
	return dir
}

// readTree returns the regular files of a folder, without the hidden one.
func readTree(t testing.TB, dir string) tree {
	t.Helper()
	files := tree{}
	check(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if name == hidden {
			return fs.SkipDir
		}
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		contents, err := os.ReadFile(filepath.Join(dir, name))
		files[name] = string(contents)
		return err
	}))
	return files
}

func wantTree(t testing.TB, dir string, want tree) {
	t.Helper()
	if got := readTree(t, dir); !maps.Equal(got, want) {
		t.Fatalf("the folder holds %q, want %q, or their contents differ", slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
	}
}

// events collects the events of one end.
type events struct {
	mu  sync.Mutex
	all []transfer.Event
}

func (e *events) add(event transfer.Event) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.all = append(e.all, event)
}

func (e *events) of(kind transfer.EventKind) (found []transfer.Event) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, event := range e.all {
		if event.Kind == kind {
			found = append(found, event)
		}
	}
	return found
}

// want fails unless there is an event of a kind for a name, whose reason has some words.
func (e *events) want(t testing.TB, kind transfer.EventKind, name, words string) {
	t.Helper()
	for _, event := range e.of(kind) {
		if event.Name == name && strings.Contains(event.Reason, words) {
			return
		}
	}
	t.Errorf("no %s event for %q says %q; there are %+v", kind, name, words, e.of(kind))
}

// batchOf lists all that is in a folder, and takes its hashes.
func batchOf(t testing.TB, dir string) (*transfer.Batch, *events) {
	t.Helper()
	log := new(events)
	batch, err := transfer.NewBatch(context.Background(), []string{dir + "/."}, &transfer.BatchOptions{OnEvent: log.add})
	check(t, err)
	check(t, batch.Hash())
	return batch, log
}

// A receiver is the settings and the events of one run of the receiving end.
type receiver struct {
	dir   string
	force bool
	free  func() int64 // the room on its disk, or nil for the real one
	events
}

func (r *receiver) open() *transfer.Folder {
	folder := keys.Must(transfer.OpenFolder(r.dir, &transfer.FolderOptions{Force: r.force, KeepFree: -1, OnEvent: r.add}))
	if r.free != nil {
		folder.SetFreeSpace(r.free)
	}
	return folder
}

// exchange runs both ends on a pair of connections, and closes those.
func exchange(batch *transfer.Batch, r *receiver, a, b net.Conn) (sendErr, receiveErr error) {
	var sending sync.WaitGroup
	sending.Go(func() {
		sendErr = batch.Send(context.Background(), a)
		a.Close()
	})
	folder := r.open()
	defer folder.Close()
	receiveErr = folder.Receive(context.Background(), b)
	b.Close()
	sending.Wait()
	return sendErr, receiveErr
}

// A recording is the records of a one-way sender, of which each would be a datagram.
type recording struct {
	records [][]byte
	onWrite func(index int)
}

func (r *recording) Write(p []byte) (int, error) {
	if r.onWrite != nil {
		r.onWrite(len(r.records))
	}
	r.records = append(r.records, bytes.Clone(p))
	return len(p), nil
}

func (r *recording) Flush() error { return nil }

// send is one run of a one-way sender.
func (r *recording) send(batch *transfer.Batch, opts *transfer.OneWayOptions) error {
	sender := keys.Must(transfer.NewOneWaySender(r, opts))
	defer sender.Close()
	return sender.Send(context.Background(), batch)
}

func record(t testing.TB, dir string, opts *transfer.OneWayOptions) [][]byte {
	t.Helper()
	batch, _ := batchOf(t, dir)
	var r recording
	check(t, r.send(batch, opts))
	return r.records
}

// hear is one run of a one-way receiver, on a stream that ends after the records.
func (r *receiver) hear(records [][]byte, opts *transfer.ReceiveOptions) error {
	folder := r.open()
	defer folder.Close()
	return folder.ReceiveOneWay(context.Background(), bytes.NewReader(bytes.Join(records, nil)), opts)
}

var following = &transfer.ReceiveOptions{Follow: true}

// onEachWire runs a test with a function that carries a batch over a connection, and
// again with one that carries it one way. The function returns the receiver's error.
func onEachWire(t *testing.T, test func(t *testing.T, carry func(*transfer.Batch, *receiver) error)) {
	t.Run("connection", func(t *testing.T) {
		test(t, func(batch *transfer.Batch, r *receiver) error {
			a, b := net.Pipe()
			sendErr, receiveErr := exchange(batch, r, a, b)
			if sendErr != receiveErr {
				t.Errorf("the sender ended in %v, and the receiver in %v", sendErr, receiveErr)
			}
			return receiveErr
		})
	})
	t.Run("one-way", func(t *testing.T) {
		test(t, func(batch *transfer.Batch, r *receiver) error {
			var wire recording
			wire.send(batch, nil)
			return r.hear(wire.records, nil)
		})
	})
}

// A tappedConn counts what is written, and breaks after a number of bytes.
type tappedConn struct {
	net.Conn
	limit, written int
	onWrite        func(written int)
}

func (c *tappedConn) Write(p []byte) (int, error) {
	n, err := c.Conn.Write(p[:min(len(p), c.limit-c.written)])
	c.written += n
	if c.onWrite != nil {
		c.onWrite(c.written)
	}
	if n < len(p) {
		c.Close()
		return n, net.ErrClosed
	}
	return n, err
}
