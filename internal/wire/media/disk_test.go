//go:build unix

package media

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/sssc/sssc/internal/stream/reorder"
)

func randomData(size int) []byte {
	data := make([]byte, size)
	rand.NewChaCha8([32]byte{1}).Read(data)
	return data
}

func sectionOf(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}

// A failingMedium fails each read that touches its bad bytes, after giving those before them.
type failingMedium struct {
	data     []byte
	bad      reorder.Range
	err      error
	failures int
}

func (m *failingMedium) ReadAt(p []byte, offset int64) (int, error) {
	if uint64(offset) < m.bad.To && uint64(offset)+uint64(len(p)) > m.bad.From {
		m.failures++
		return copy(p, m.data[offset:max(uint64(offset), m.bad.From)]), m.err
	}
	return bytes.NewReader(m.data).ReadAt(p, offset)
}

func (m *failingMedium) section() *io.SectionReader {
	return io.NewSectionReader(m, 0, int64(len(m.data)))
}

func (m *failingMedium) withZeros() []byte {
	want := bytes.Clone(m.data)
	clear(want[m.bad.From:m.bad.To])
	return want
}

func TestABadSectorReadsAsZerosAndIsTriedOnce(t *testing.T) {
	const size = 5<<20 + 100
	data := randomData(size)
	for _, bad := range []reorder.Range{{From: 0, To: 512}, {From: 2<<20 - 512, To: 2<<20 + 512}, {From: 5 << 20, To: size}} {
		medium := &failingMedium{data: data, bad: bad, err: syscall.EIO}
		disk := NewDisk(medium.section(), true)
		var log Log
		for pass := range 3 {
			got, err := io.ReadAll(disk.View(&log))
			if err != nil || !bytes.Equal(got, medium.withZeros()) {
				t.Fatalf("%v, pass %d: %d bytes, %v", bad, pass, len(got), err)
			}
		}
		// Each sector fails once in a long read, and once on its own.
		if sectors := int(bad.Len()+511) / 512; medium.failures > 2*sectors {
			t.Errorf("%v: %d failed reads", bad, medium.failures)
		}
		if got := log.TakeAll(); !slices.Equal(got, []reorder.Range{bad}) || log.TakeAll() != nil {
			t.Errorf("%v was logged as %v", bad, got)
		}
	}
}

func TestOtherErrorsArePassedOn(t *testing.T) {
	for skip, want := range map[bool]error{true: fs.ErrPermission, false: syscall.EIO} {
		medium := &failingMedium{data: randomData(9000), bad: reorder.Range{From: 4096, To: 4608}, err: want}
		if got, err := io.ReadAll(NewDisk(medium.section(), skip).View(nil)); len(got) != 4096 || !errors.Is(err, want) {
			t.Errorf("got %d bytes and %v, want %v", len(got), err, want)
		}
	}
}

func TestASequentialBeginsWhereItsFileStandsAndCanGoBack(t *testing.T) {
	medium := &failingMedium{data: randomData(3 << 20), bad: reorder.Range{From: 1 << 20, To: 1<<20 + 512}, err: syscall.EIO}
	file := medium.section()
	file.Seek(1000, io.SeekStart)
	rest, err := Rest(file)
	if err != nil {
		t.Fatal(err)
	}
	var log Log
	sequential := NewSequential(file, NewDisk(rest, true), &log)
	for pass := range 2 {
		if got, err := io.ReadAll(sequential); err != nil || !bytes.Equal(got, medium.withZeros()[1000:]) {
			t.Fatalf("pass %d: %d bytes, %v", pass, len(got), err)
		}
		if err := sequential.Rewind(); err != nil {
			t.Fatal(err)
		}
	}
	if early := log.TakeBefore(1<<20 - 1000); early != nil {
		t.Errorf("%v was given out before its end was passed", early)
	}
	if got := log.TakeAll(); len(got) != 1 || got[0].From != 1<<20-1000 || medium.failures != 2 {
		t.Errorf("logged %v after %d failed reads", got, medium.failures)
	}
}

// A cachedFile plays Linux's page cache over a real file: an ordinary read fails
// anywhere in one folio. Only a read that goes round it, to the file, succeeds.
type cachedFile struct {
	*failingMedium
	syscall.Conn
}

func TestAFailedFolioIsReadAroundTheCache(t *testing.T) {
	data := randomData(5<<20 + 1234)
	path := filepath.Join(t.TempDir(), "data")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	probe := device{file: file}.open()
	defer probe.close()
	if probe.uncached == nil {
		t.Skip("the temporary folder's file system cannot read without its cache")
	}
	for _, folio := range []reorder.Range{{From: 2 << 20, To: 4 << 20}, {From: 4 << 20, To: uint64(len(data))}} {
		medium := &failingMedium{data: data, bad: folio, err: syscall.EIO}
		const start = 777
		section := io.NewSectionReader(cachedFile{medium, file}, start, int64(len(data)-start))
		var log Log
		got, err := io.ReadAll(NewDisk(section, true).View(&log))
		if err != nil || !bytes.Equal(got, data[start:]) || medium.failures != 1 || log.TakeAll() != nil {
			t.Errorf("%v: %d bytes after %d failed reads, %v", folio, len(got), medium.failures, err)
		}
	}
}

func TestWhatIsStored(t *testing.T) {
	pipe, other, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer pipe.Close()
	defer other.Close()
	if IsStored(pipe) || IsStored(Adapt(pipe)) || IsStored(struct{ io.Reader }{sectionOf(nil)}) {
		t.Error("a source that may wait passes for stored")
	}
	if !IsStored(sectionOf(nil)) || !IsStored(io.LimitReader(new(bytes.Buffer), 1)) {
		t.Error("stored data does not")
	}
}
