package transfer_test

import (
	"context"
	"errors"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/transfer"
)

// watchFor sends what a watcher offers, for a time, and returns how many batches that was.
func watchFor(t *testing.T, watcher *transfer.Watcher, r *receiver, d time.Duration) (batches int) {
	ctx, cancel := context.WithTimeout(t.Context(), d)
	defer cancel()
	for ; ; batches++ {
		batch, err := watcher.Next(ctx)
		if errors.Is(err, context.DeadlineExceeded) {
			return batches
		}
		check(t, err)
		a, b := net.Pipe()
		exchange(batch, r, a, b)
		check(t, watcher.Done(batch))
	}
}

func TestAWatcherSendsAFileOnceItHasStoppedChanging(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		from := t.TempDir()
		r := &receiver{dir: t.TempDir()}
		watcher := keys.Must(transfer.NewWatcher(from, nil))
		go func() {
			for length := range 10 {
				tree{"logs/growing": strings.Repeat("x", length+1)}.writeTo(t, from)
				time.Sleep(1300 * time.Millisecond)
			}
		}()
		if batches := watchFor(t, watcher, r, 5*time.Minute); batches != 1 {
			t.Errorf("got %d batches, want 1", batches)
		}
		wantTree(t, r.dir, tree{"logs/growing": "xxxxxxxxxx"})
	})
}

func TestAWatcherMovesOnlyWhatHasArrived(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		from := tree{"d/f": "new", "large": "too large", "sent/d/f": "old"}.writeTo(t, t.TempDir())
		r := &receiver{dir: t.TempDir(), free: func() int64 { return 5 }}
		watcher := keys.Must(transfer.NewWatcher(from, &transfer.WatchOptions{Sent: filepath.Join(from, "sent")}))
		watchFor(t, watcher, r, 30*time.Second)
		wantTree(t, from, tree{"large": "too large", "sent/d/f": "old", "sent/d/f.1": "new"})

		r.free = nil
		watchFor(t, watcher, r, time.Minute)
		wantTree(t, from, tree{"sent/large": "too large", "sent/d/f": "old", "sent/d/f.1": "new"})
		wantTree(t, r.dir, tree{"d/f": "new", "large": "too large"})
	})
}
