package transfer_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/transfer"
	"github.com/sssc/sssc/transfer/internal/manifest"
	"github.com/sssc/sssc/transfer/internal/piece"
)

// smallPieces make many columns of little data.
var smallPieces = &transfer.OneWayOptions{PieceSize: 64}

func fileEntry(name, contents string) manifest.Entry {
	return manifest.Entry{Kind: manifest.File, Name: name, Mode: 0o644, ModTime: time.Unix(1e9, 0), Size: int64(len(contents)), Sum: sha256.Sum256([]byte(contents))}
}

func threeFiles() tree {
	return tree{"a": noise("a", 100_000), "b": noise("b", 100_001), "c": noise("c", 100_002)}
}

func without(records [][]byte, from, to int) [][]byte {
	return slices.Concat(records[:from], records[min(to, len(records)):])
}

func losing(records [][]byte, chance float64, random *rand.Rand) [][]byte {
	return slices.DeleteFunc(slices.Clone(records), func([]byte) bool { return random.Float64() < chance })
}

func spools(dir string) []string {
	return keys.Must(filepath.Glob(filepath.Join(dir, hidden, "*.pieces")))
}

func TestParityRepairsAnOutageOfItsShareAnywhere(t *testing.T) {
	files := threeFiles()
	records := record(t, files.writeTo(t, t.TempDir()), smallPieces)
	pieces := len(records) - 3
	outage := pieces*15/115 - 1
	for _, start := range []int{0, 1, pieces / 3, pieces*100/115 - outage/2, pieces - outage, len(records) - outage} {
		r := &receiver{dir: t.TempDir()}
		check(t, r.hear(without(records, start, start+outage), nil))
		wantTree(t, r.dir, files)
		if left := spools(r.dir); len(left) > 0 {
			t.Errorf("left behind: %v", left)
		}
	}
}

// A pacedWire takes records at a rate, in virtual time, and notes when each has gone.
type pacedWire struct {
	recording
	rate  float64
	start time.Time
	times []time.Duration
}

func (w *pacedWire) Write(p []byte) (int, error) {
	time.Sleep(time.Duration(float64(len(p)) / w.rate * float64(time.Second)))
	w.times = append(w.times, time.Since(w.start))
	return w.recording.Write(p)
}

func TestAPlannedOutageIsSurvivedAtAnyPoint(t *testing.T) {
	t.Parallel()
	const rate, outage = 20e6 / 8, 10 * time.Second
	sizes := []int{1000, 1_000_000}
	if !testenv.Quick() {
		sizes = append(sizes, 40_000_000)
	}
	for _, size := range sizes {
		files := tree{"f": noise("f", size)}
		batch, _ := batchOf(t, files.writeTo(t, t.TempDir()))
		wire := &pacedWire{rate: rate}
		synctest.Test(t, func(t *testing.T) {
			wire.start = time.Now()
			sender := keys.Must(transfer.NewOneWaySender(wire, &transfer.OneWayOptions{Outage: outage, Rate: rate}))
			check(t, errors.Join(sender.Send(t.Context(), batch), sender.Close()))
		})
		length := wire.times[len(wire.times)-1]
		t.Logf("%d bytes take %d records and %v", size, len(wire.records), length.Round(100*time.Millisecond))
		steps := 8
		if size > 1_000_000 {
			steps = 2
		}
		for step := range steps + 1 {
			start := (length - outage) * time.Duration(step) / time.Duration(steps)
			from, _ := slices.BinarySearch(wire.times, start)
			to, _ := slices.BinarySearch(wire.times, start+outage)
			r := &receiver{dir: t.TempDir()}
			check(t, r.hear(without(wire.records, from, to+1), nil))
			wantTree(t, r.dir, files)
		}
	}
}

func TestPassesAddUp(t *testing.T) {
	files := threeFiles()
	from := files.writeTo(t, t.TempDir())
	random := rand.New(rand.NewPCG(1, 2))

	t.Run("from two runs of both ends", func(t *testing.T) {
		r := &receiver{dir: t.TempDir()}
		wantIncomplete(t, r.hear(losing(record(t, from, smallPieces), 0.2, random), nil))
		wantTree(t, r.dir, tree{})
		check(t, r.hear(losing(record(t, from, smallPieces), 0.2, random), nil))
		wantTree(t, r.dir, files)
	})
	t.Run("from one run", func(t *testing.T) {
		r := &receiver{dir: t.TempDir()}
		check(t, r.hear(losing(record(t, from, &transfer.OneWayOptions{PieceSize: 64, Passes: 2}), 0.2, random), nil))
		wantTree(t, r.dir, files)
	})
}

func TestAFileThatWasTakenIsNotDeliveredAgain(t *testing.T) {
	files := threeFiles()
	from := files.writeTo(t, t.TempDir())
	records := record(t, from, smallPieces)
	r := &receiver{dir: t.TempDir()}

	// Only the first file is whole, and the others are named.
	wantIncomplete(t, r.hear(records[:len(records)/2], nil))
	wantTree(t, r.dir, tree{"a": files["a"]})
	r.want(t, transfer.EventFileFailed, "b", "lacks")
	r.want(t, transfer.EventFileFailed, "c", "lacks")

	check(t, os.Remove(filepath.Join(r.dir, "a")))
	check(t, r.hear(records, nil))
	wantTree(t, r.dir, tree{"b": files["b"], "c": files["c"]})

	// The rest of that sending is not the transfer that the next receiver waits for.
	if err := r.hear(records[len(records)/2:], nil); !errors.Is(err, transfer.ErrNoTransfer) {
		t.Errorf("after the tail of a finished transfer, got %v", err)
	}
	check(t, os.Remove(filepath.Join(r.dir, "b")))
	check(t, r.hear(record(t, from, smallPieces), nil))
	wantTree(t, r.dir, tree{"c": files["c"]})
	if repeats := r.of(transfer.EventTransferRepeated); len(repeats) != 1 {
		t.Errorf("got %d reports of a repeat, want 1", len(repeats))
	}
}

func TestARepeatOfAFlawedTransferIsStillIncomplete(t *testing.T) {
	from := tree{"f": "f", "g": "g"}.writeTo(t, t.TempDir())
	r := &receiver{dir: t.TempDir()}
	for range 2 {
		batch, _ := batchOf(t, from)
		batch.Rename("g", "../g")
		var wire recording
		check(t, wire.send(batch, nil))
		wantIncomplete(t, r.hear(wire.records, nil))
	}
}

func TestTheNamesOutlastTheData(t *testing.T) {
	records := record(t, threeFiles().writeTo(t, t.TempDir()), smallPieces)
	r := &receiver{dir: t.TempDir()}
	wantIncomplete(t, r.hear(records[len(records)*4/5:], nil))
	for _, name := range []string{"a", "b", "c"} {
		r.want(t, transfer.EventFileFailed, name, "lacks")
	}
}

// rewrite returns the record of a piece after a change.
func rewrite(record []byte, change func(*piece.Piece)) (changed []byte) {
	scanner := piece.Scanner{OnPiece: func(p piece.Piece) {
		p.Payload = bytes.Clone(p.Payload)
		change(&p)
		changed = p.Append(nil)
	}}
	scanner.Feed(record)
	return changed
}

func TestALaterPassReplacesWrongPieces(t *testing.T) {
	files := threeFiles()
	from := files.writeTo(t, t.TempDir())
	records := record(t, from, smallPieces)
	// The wrong piece is of the list, of a file, or of parity that a loss makes needed.
	for _, wrong := range []int{0, len(records) / 2, len(records) * 9 / 10} {
		spoiled := slices.Clone(records)
		spoiled[wrong] = rewrite(spoiled[wrong], func(p *piece.Piece) { p.Payload[9] ^= 1 })
		r := &receiver{dir: t.TempDir()}
		wantIncomplete(t, r.hear(without(spoiled, 10, 110), nil))
		for name, contents := range readTree(t, r.dir) {
			if contents != files[name] {
				t.Fatalf("%s has arrived with wrong contents", name)
			}
		}
		check(t, r.hear(record(t, from, smallPieces), nil))
		wantTree(t, r.dir, files)
	}
}

func TestASenderStopsAPassWhoseSourceChanges(t *testing.T) {
	files := threeFiles()
	from := files.writeTo(t, t.TempDir())
	batch, sent := batchOf(t, from)
	wire := recording{onWrite: func(index int) {
		if index == 20 {
			tree{"b": "changed"}.writeTo(t, from)
		}
	}}
	wantIncomplete(t, wire.send(batch, nil))
	sent.want(t, transfer.EventFileFailed, "b", "changed")
	r := &receiver{dir: t.TempDir()}
	wantIncomplete(t, r.hear(wire.records, nil))
	wantTree(t, r.dir, tree{"a": files["a"], "c": files["c"]})
	if failed := r.of(transfer.EventFileFailed); len(failed) != 1 || failed[0].Name != "b" || len(spools(r.dir)) > 0 {
		t.Errorf("the receiver reports %+v, and keeps %v", failed, spools(r.dir))
	}

	// The sender is killed before the transfer that replaces the stopped one.
	firstStatus := slices.IndexFunc(wire.records, func(record []byte) bool { return len(record) < 100 })
	r = &receiver{dir: t.TempDir()}
	wantIncomplete(t, r.hear(wire.records[:firstStatus+3], nil))
	if missing := r.of(transfer.EventTransferMissing); len(missing) != 1 || missing[0].Transfer != 2 {
		t.Errorf("got %+v, want transfer 2", missing)
	}
}

func TestATransferThatFallsWhollyInAnOutageIsMissed(t *testing.T) {
	records := record(t, tree{"f": "f"}.writeTo(t, t.TempDir()), nil)
	r := &receiver{dir: t.TempDir()}
	wantIncomplete(t, r.hear(records[len(records)-1:], nil))
	if missing := r.of(transfer.EventTransferMissing); len(missing) != 1 {
		t.Errorf("got %+v", missing)
	}
	if err := r.hear(nil, nil); !errors.Is(err, transfer.ErrNoTransfer) {
		t.Errorf("an empty stream gave %v", err)
	}
}

// A diode is a stream that loses all while it is out. Only its test's goroutine changes that.
type diode struct {
	io.Writer
	isOut chan bool
}

func newDiode(w io.Writer) *diode {
	d := &diode{w, make(chan bool, 1)}
	d.isOut <- false
	return d
}

func (d *diode) setOut(isOut bool) {
	<-d.isOut
	d.isOut <- isOut
}

func (d *diode) Write(p []byte) (int, error) {
	isOut := <-d.isOut
	d.isOut <- isOut
	if isOut {
		return len(p), nil
	}
	return d.Writer.Write(p)
}

func (d *diode) Flush() error { return nil }

func TestSilenceAndMissedTransfersAreNoticed(t *testing.T) {
	r := &receiver{dir: t.TempDir()}
	synctest.Test(t, func(t *testing.T) {
		out, in := io.Pipe()
		wire := newDiode(in)
		folder := r.open()
		defer folder.Close()
		ended := make(chan error)
		go func() { ended <- folder.ReceiveOneWay(t.Context(), out, following) }()
		start := func() *transfer.OneWaySender {
			return keys.Must(transfer.NewOneWaySender(wire, &transfer.OneWayOptions{Heartbeat: 5 * time.Second}))
		}
		send := func(sender *transfer.OneWaySender, name string) {
			time.Sleep(time.Second)
			batch, _ := batchOf(t, tree{name: name}.writeTo(t, t.TempDir()))
			check(t, sender.Send(t.Context(), batch))
			time.Sleep(time.Minute)
		}
		sender := start()
		send(sender, "one")
		wire.setOut(true)
		send(sender, "two")
		send(sender, "three")
		wire.setOut(false)
		time.Sleep(time.Minute)
		check(t, sender.Close())
		sender = start()
		send(sender, "four")
		check(t, sender.Close())
		in.Close()
		wantIncomplete(t, <-ended)
	})
	var got []string
	for _, e := range r.all {
		got = append(got, fmt.Sprint(e.Kind, " ", e.Name, e.Transfer))
	}
	want := []string{"sender-new 0", "file one1", "sender-silent 0", "sender-back 0", "transfer-missing 2", "transfer-missing 3", "sender-new 0", "file four1"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAReceiverThatWasAwayReportsWhatItMissed(t *testing.T) {
	var wire recording
	sender := keys.Must(transfer.NewOneWaySender(&wire, nil))
	var starts []int
	for _, name := range []string{"one", "two", "three"} {
		starts = append(starts, len(wire.records))
		batch, _ := batchOf(t, tree{name: name}.writeTo(t, t.TempDir()))
		check(t, sender.Send(t.Context(), batch))
	}
	r := &receiver{dir: t.TempDir()}
	check(t, r.hear(wire.records[:starts[1]], following))
	wantIncomplete(t, r.hear(wire.records[starts[2]:], following))
	if missing := r.of(transfer.EventTransferMissing); len(missing) != 1 || missing[0].Transfer != 2 {
		t.Errorf("got %+v, want only transfer 2", missing)
	}
}

func TestIdleEndsTheWaitForALostEnd(t *testing.T) {
	files := threeFiles()
	records := record(t, files.writeTo(t, t.TempDir()), nil)
	r := &receiver{dir: t.TempDir()}
	synctest.Test(t, func(t *testing.T) {
		out, in := io.Pipe()
		defer in.Close()
		go in.Write(bytes.Join(records[:len(records)/2], nil))
		folder := r.open()
		defer folder.Close()
		wantIncomplete(t, folder.ReceiveOneWay(context.Background(), out, &transfer.ReceiveOptions{Idle: 10 * time.Second}))
	})
	wantTree(t, r.dir, tree{"a": files["a"]})
}

func TestUnfinishedTransfersAreBounded(t *testing.T) {
	var stream [][]byte
	want := tree{}
	for i := range 40 {
		name := fmt.Sprint("a", i)
		want[name] = name
		records := record(t, tree{name: name, "large": noise(name, 20_000)}.writeTo(t, t.TempDir()), nil)
		stream = append(stream, records[:8]...)
	}
	r := &receiver{dir: t.TempDir()}
	wantIncomplete(t, r.hear(stream, following))
	// Those that were given up have delivered what they could.
	wantTree(t, r.dir, want)
	if kept, givenUp := len(spools(r.dir)), len(r.of(transfer.EventTransferFailed)); kept != 32 || givenUp != 8 {
		t.Errorf("%d transfers are kept and %d reported, want 32 and 8", kept, givenUp)
	}
	r.want(t, transfer.EventTransferFailed, "", "at most 32")
}

func TestATransferThatDoesNotFitIsRefusedAndTheNextArrives(t *testing.T) {
	large := record(t, threeFiles().writeTo(t, t.TempDir()), nil)
	petabyte := rewrite(large[0], func(p *piece.Piece) {
		p.Run++
		p.Shape.DataLength = 1e15
	})
	small := record(t, tree{"small": "small"}.writeTo(t, t.TempDir()), nil)
	r := &receiver{dir: t.TempDir(), free: func() int64 { return 100_000 }}
	wantIncomplete(t, r.hear(slices.Concat([][]byte{petabyte}, large, small), following))
	wantTree(t, r.dir, tree{"small": "small"})
	r.want(t, transfer.EventTransferFailed, "", "at most 134,217,728 pieces")
	r.want(t, transfer.EventTransferFailed, "", "disk is too full")
	if reports := r.of(transfer.EventTransferFailed); len(reports) != 2 {
		t.Errorf("got %d reports, want one for each", len(reports))
	}
}

func TestAFileThatFoundTheDiskFullIsDeliveredByTheNextRun(t *testing.T) {
	files := threeFiles()
	records := record(t, files.writeTo(t, t.TempDir()), nil)
	r := &receiver{dir: t.TempDir()}
	r.free = func() int64 {
		if len(spools(r.dir)) > 0 {
			return 0
		}
		return 1 << 30
	}
	wantIncomplete(t, r.hear(records, nil))
	r.want(t, transfer.EventFileFailed, "a", "disk is too full")
	r.free = nil
	check(t, r.hear(nil, following))
	wantTree(t, r.dir, files)
}

func TestATransferOverTheLimitIsNotBegun(t *testing.T) {
	batch, _ := batchOf(t, tree{"a": "a", "b": "b"}.writeTo(t, t.TempDir()))
	batch.Inflate(100 << 30)
	var wire recording
	if err := wire.send(batch, nil); !errors.Is(err, piece.ErrTooLarge) || len(wire.records) > 0 {
		t.Errorf("got %v, after %d records", err, len(wire.records))
	}

	// A lone file fails by itself, so that a watcher carries on.
	batch, sent := batchOf(t, tree{"a": "a"}.writeTo(t, t.TempDir()))
	batch.Inflate(200 << 30)
	wantIncomplete(t, wire.send(batch, nil))
	sent.want(t, transfer.EventFileFailed, "a", "at most")
	wantIncomplete(t, (&receiver{dir: t.TempDir()}).hear(wire.records, nil))
}
