package transfer_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/transfer"
)

// listenFor is one run of a receiver under Follow, on a wire that brings some records and
// then stays open until the receiver is stopped.
func (r *receiver) listenFor(t *testing.T, d time.Duration, records [][]byte) (err error) {
	synctest.Test(t, func(t *testing.T) {
		// A spool has its time from the real clock, which the virtual one starts long before.
		time.Sleep(time.Until(time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC)))
		out, in := io.Pipe()
		defer in.Close()
		go in.Write(bytes.Join(records, nil))
		ctx, cancel := context.WithTimeout(t.Context(), d)
		defer cancel()
		folder := r.open()
		defer folder.Close()
		err = folder.ReceiveOneWay(ctx, out, following)
	})
	return err
}

func TestAnUnfinishedTransferIsNamedByOneRunOfTheReceiver(t *testing.T) {
	files := threeFiles()
	records := record(t, files.writeTo(t, t.TempDir()), nil)
	dir := t.TempDir()

	// The first run is stopped before it has looked at the pieces, so the second does that.
	wantIncomplete(t, (&receiver{dir: dir}).listenFor(t, time.Second, records[:len(records)/2]))
	second := &receiver{dir: dir}
	wantIncomplete(t, second.listenFor(t, 2*time.Second, nil))
	second.want(t, transfer.EventFileFailed, "c", "lacks")
	wantTree(t, dir, tree{"a": files["a"]})

	third := &receiver{dir: dir}
	check(t, third.listenFor(t, 2*time.Second, nil))
	if len(third.all) > 0 {
		t.Errorf("the third run reports %+v", third.all)
	}

	// New pieces are looked at, even if the run that took them is stopped.
	wantIncomplete(t, (&receiver{dir: dir}).listenFor(t, time.Second, records[:len(records)*2/3]))
	wantIncomplete(t, (&receiver{dir: dir}).listenFor(t, 2*time.Second, nil))
	wantTree(t, dir, tree{"a": files["a"], "b": files["b"]})
}

// A pipeStream fails once its reader has gone, as TCP does.
type pipeStream struct{ *io.PipeWriter }

func (pipeStream) Flush() error { return nil }

func TestAReceiverStaysForTheRestOfASlowedPass(t *testing.T) {
	from := tree{"f": "f"}.writeTo(t, t.TempDir())
	r := &receiver{dir: t.TempDir()}
	// The second time, the receiver knows from the first piece that it has the transfer.
	for range 2 {
		synctest.Test(t, func(t *testing.T) {
			out, in := io.Pipe()
			defer in.Close()
			go func() {
				folder := r.open()
				defer out.Close()
				defer folder.Close()
				if err := folder.ReceiveOneWay(t.Context(), out, nil); err != nil {
					t.Error(err)
				}
			}()
			wire := &countingStream{Stream: pipeStream{in}}
			batch, _ := batchOf(t, from)
			sender := keys.Must(transfer.NewOneWaySender(wire, &transfer.OneWayOptions{Outage: 30 * time.Second, Rate: 1e6}))
			sender.Send(t.Context(), batch)
			if wire.statuses == 0 {
				t.Error("the receiver left before the end of the pass")
			}
			synctest.Wait()
		})
	}
}

// A countingStream counts the statuses that were taken, which are the only short records.
type countingStream struct {
	transfer.Stream
	statuses int
}

func (s *countingStream) Write(p []byte) (int, error) {
	n, err := s.Stream.Write(p)
	if err == nil && len(p) < 100 {
		s.statuses++
	}
	return n, err
}

func TestAStreamOfSomethingElseEndsTheWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out, in := io.Pipe()
		defer in.Close()
		go io.WriteString(in, noise("other", 50_000))
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		folder := (&receiver{dir: t.TempDir()}).open()
		defer folder.Close()
		if err := folder.ReceiveOneWay(ctx, out, nil); !errors.Is(err, transfer.ErrNoTransfer) {
			t.Errorf("got %v", err)
		}
	})
}

func TestAOneWayReceiverShowsWhichFileIsComing(t *testing.T) {
	var stream []io.Reader
	for _, record := range record(t, threeFiles().writeTo(t, t.TempDir()), nil) {
		stream = append(stream, bytes.NewReader(record))
	}
	var names []string
	var last transfer.Progress
	folder := keys.Must(transfer.OpenFolder(t.TempDir(), &transfer.FolderOptions{OnProgress: func(p transfer.Progress) {
		names = append(names, p.Name)
		last = p
	}}))
	defer folder.Close()
	check(t, folder.ReceiveOneWay(t.Context(), io.MultiReader(stream...), nil))
	names = slices.Compact(names)
	if !slices.Equal(names, []string{"a", "b", "c", ""}) || last != (transfer.Progress{}) {
		t.Errorf("got the names %q, and last %+v", names, last)
	}
}

func TestTwoSendersAtOnceBothArriveAndOneIsShown(t *testing.T) {
	files := tree{"a": noise("a", 50_000), "b": noise("b", 50_000)}
	first := record(t, tree{"a": files["a"]}.writeTo(t, t.TempDir()), nil)
	second := record(t, tree{"b": files["b"]}.writeTo(t, t.TempDir()), nil)
	var stream []io.Reader
	for i := range first {
		stream = append(stream, bytes.NewReader(first[i]), bytes.NewReader(second[i]))
	}
	var names []string
	dir := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		onProgress := func(p transfer.Progress) { names = append(names, p.Name) }
		folder := keys.Must(transfer.OpenFolder(dir, &transfer.FolderOptions{OnProgress: onProgress}))
		defer folder.Close()
		check(t, folder.ReceiveOneWay(t.Context(), io.MultiReader(stream...), following))
	})
	wantTree(t, dir, files)
	if changes := slices.Compact(names); len(changes) > 4 {
		t.Errorf("the progress has shown %q", changes)
	}
}

func TestATransferIsRefusedOrTakenWhileTheFreeSpaceChanges(t *testing.T) {
	records := record(t, tree{"f": "f"}.writeTo(t, t.TempDir()), nil)
	looks := 0
	r := &receiver{dir: t.TempDir(), free: func() int64 {
		looks++
		return int64(min(looks-1, 1)) << 30
	}}
	check(t, r.hear(records, nil))
	wantTree(t, r.dir, tree{"f": "f"})
}
