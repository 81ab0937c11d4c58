package transfer_test

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/transfer"
	"github.com/sssc/sssc/transfer/internal/manifest"
)

// copyUpTo runs a copy whose connection breaks after so many bytes from the sender,
// and returns how many that wrote.
func copyUpTo(t *testing.T, from string, r *receiver, limit int) (written int, err error) {
	batch, _ := batchOf(t, from)
	a, b := net.Pipe()
	tap := &tappedConn{Conn: a, limit: limit}
	sendErr, receiveErr := exchange(batch, r, tap, b)
	return tap.written, errors.Join(sendErr, receiveErr)
}

func parts(dir string) []string {
	return keys.Must(filepath.Glob(filepath.Join(dir, hidden, "*.part")))
}

func TestAnUnfinishedFileIsHiddenAndResumes(t *testing.T) {
	files := tree{"first": noise("first", 100_000), "second": noise("second", 400_000)}
	from := files.writeTo(t, t.TempDir())
	r := &receiver{dir: t.TempDir()}
	if _, err := copyUpTo(t, from, r, 300_000); err == nil {
		t.Fatal("a broken copy ended well")
	}
	wantTree(t, r.dir, tree{"first": files["first"]})
	if info := keys.Must(os.Stat(filepath.Join(r.dir, hidden))); info.Mode().Perm() != 0o700 && runtime.GOOS != "windows" {
		t.Errorf("the hidden folder has the mode %v", info.Mode())
	}
	written, err := copyUpTo(t, from, r, math.MaxInt)
	check(t, err)
	wantTree(t, r.dir, files)
	if written > 201_000 {
		t.Errorf("%d bytes were sent for the 200,000 that were missing", written)
	}
}

func TestAPartThatIsOfNoUseIsNotContinued(t *testing.T) {
	for name, spoil := range map[string]func(t *testing.T, files tree, part string){
		"the source has changed": func(_ *testing.T, files tree, _ string) { files["f"] = noise("new", 100_000) },
		"the part is wrong":      func(t *testing.T, _ tree, part string) { check(t, os.WriteFile(part, make([]byte, 50_000), 0o600)) },
		"the part is too long":   func(t *testing.T, _ tree, part string) { check(t, os.Truncate(part, 200_000)) },
	} {
		t.Run(name, func(t *testing.T) {
			files := tree{"f": noise("old", 100_000)}
			from := files.writeTo(t, t.TempDir())
			r := &receiver{dir: t.TempDir()}
			copyUpTo(t, from, r, 50_000)
			spoil(t, files, parts(r.dir)[0])
			_, err := copyUpTo(t, files.writeTo(t, from), r, math.MaxInt)
			check(t, err)
			wantTree(t, r.dir, files)
			if left := parts(r.dir); len(left) > 0 {
				t.Errorf("left behind: %v", left)
			}
		})
	}
}

func TestAFullDiskRefusesOnlyWhatDoesNotFit(t *testing.T) {
	from := tree{"a": "a", "large": noise("large", 50_000), "z": "z"}.writeTo(t, t.TempDir())
	// The disk fills before the list is answered, or only when the large file's turn comes.
	for _, roomyLooks := range []int{0, 3} {
		r := &receiver{dir: t.TempDir()}
		r.free = func() int64 {
			roomyLooks--
			if roomyLooks >= 0 {
				return 1 << 30
			}
			return 10_000
		}
		_, err := copyUpTo(t, from, r, math.MaxInt)
		wantIncomplete(t, err)
		wantTree(t, r.dir, tree{"a": "a", "z": "z"})
		r.want(t, transfer.EventFileFailed, "large", "disk is too full")
	}
}

// scriptedConn gives out some bytes, and takes any.
type scriptedConn struct {
	net.Conn
	io.Reader
}

func (c scriptedConn) Read(p []byte) (int, error)  { return c.Reader.Read(p) }
func (c scriptedConn) Write(p []byte) (int, error) { return len(p), nil }
func (c scriptedConn) SetDeadline(time.Time) error { return nil }

func (r *receiver) take(script string) error {
	folder := r.open()
	defer folder.Close()
	return folder.Receive(context.Background(), scriptedConn{Reader: strings.NewReader(script)})
}

func opening(entries ...manifest.Entry) string {
	var list []byte
	for _, e := range entries {
		list = e.Append(list)
	}
	start := string(binary.AppendUvarint([]byte("sssc-send/1\n"), uint64(len(list))))
	if len(list) > 1024 {
		sum := sha256.Sum256(list)
		start += string(sum[:]) + "\x00"
	}
	return start + string(list)
}

func TestAListThatClaimsAPetabyte(t *testing.T) {
	r := &receiver{dir: t.TempDir()}
	wantIncomplete(t, r.take(opening(fileEntry("small", "hi"), manifest.Entry{Kind: manifest.File, Name: "huge", Size: 1e15})+"\x00\x02hi\x00\x00"))
	wantTree(t, r.dir, tree{"small": "hi"})
	r.want(t, transfer.EventFileFailed, "huge", "disk is too full")
}

func TestBytesThatFailTheHashNeverGetTheName(t *testing.T) {
	r := &receiver{dir: t.TempDir()}
	wantIncomplete(t, r.take(opening(fileEntry("wrong", "hi"), fileEntry("short", "hi"))+"\x00\x02ho\x00\x00"+"\x00\x01h\x00\x00"))
	wantTree(t, r.dir, tree{})
	r.want(t, transfer.EventFileFailed, "wrong", "SHA-256")
	r.want(t, transfer.EventFileFailed, "short", "SHA-256")
}

func TestAPeerThatBreaksTheProtocolIsNamed(t *testing.T) {
	for script, words := range map[string]string{
		"sssc-send/1\n\x81\x08" + strings.Repeat("h", 32) + "\x01": "the list at the wrong place",
		"sssc-send/1\n\x81\x08" + strings.Repeat("\x00", 1100):     "does not match its hash",
		"GET /":                                      "neither",
		"sssc-send/2\n":                              "another version",
		"sssc-send/1\n\xff\xff\xff\x7f":              "the most is",
		"sssc-send/1\n\x03\x09\x00\x00":              "unknown kind",
		opening(fileEntry("f", "hi")) + "\x01":       "wrong place",
		opening(fileEntry("f", "hi")) + "\x00\x03hi": "the most is 2",
	} {
		r := &receiver{dir: t.TempDir()}
		if err := r.take(script); !errors.Is(err, transfer.ErrProtocol) || !strings.Contains(err.Error(), words) {
			t.Errorf("%q: got %v, want a word of %q", script, err, words)
		}
	}
	batch, _ := batchOf(t, tree{"f": "f"}.writeTo(t, t.TempDir()))
	err := batch.Send(t.Context(), scriptedConn{Reader: strings.NewReader(opening())})
	if !errors.Is(err, transfer.ErrProtocol) || !strings.Contains(err.Error(), "a sender too") {
		t.Errorf("a sender that met a sender got %v", err)
	}
}

func TestAConnectionCarriesOneBatchAfterAnother(t *testing.T) {
	a, b := net.Pipe()
	var batches []*transfer.Batch
	for _, name := range []string{"one", "two"} {
		batch, _ := batchOf(t, tree{name: name}.writeTo(t, t.TempDir()))
		batches = append(batches, batch)
	}
	go func() {
		defer a.Close()
		for _, batch := range batches {
			if err := batch.Send(t.Context(), a); err != nil {
				t.Error(err)
			}
		}
	}()
	r := &receiver{dir: t.TempDir()}
	folder := r.open()
	defer folder.Close()
	for _, want := range []error{nil, nil, io.EOF} {
		if err := folder.Receive(t.Context(), b); err != want {
			t.Fatalf("got %v, want %v", err, want)
		}
	}
	wantTree(t, r.dir, tree{"one": "one", "two": "two"})
}

func TestTheEndOfTheContextStopsEitherEnd(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	batch, _ := batchOf(t, tree{"f": "f"}.writeTo(t, t.TempDir()))
	folder := (&receiver{dir: t.TempDir()}).open()
	defer folder.Close()
	a, _ := net.Pipe()
	b, _ := net.Pipe()
	for _, err := range []error{batch.Send(ctx, a), folder.Receive(ctx, b)} {
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	}
}
