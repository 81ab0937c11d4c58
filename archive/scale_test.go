package archive

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"testing"

	"github.com/sssc/sssc/internal/testutil/testenv"
)

var scaleSize = flag.Int64("mebibytes", 128, "the length of the stream in TestMemoryAndReadsAtScale")

// virtualFile is the archive of a stream of zeros, whose parity is zeros too. It
// makes its blocks as they are read, so it can be of any size.
type virtualFile struct {
	shape
	bad func(index int64) bool
}

func (f virtualFile) ReadAt(p []byte, offset int64) (int, error) {
	clear(p)
	for index, block := range eachBlock(offset/BlockSize, p) {
		if f.bad == nil || !f.bad(index) {
			f.header(index).seal(block)
		}
	}
	return len(p), nil
}

func (f virtualFile) WriteAt(p []byte, offset int64) (int, error) {
	for index, block := range eachBlock(offset/BlockSize, p) {
		if !f.header(index).matches(block) || !bytes.Equal(payload(block), zeros[:payloadSize]) {
			return 0, fmt.Errorf("block %d is wrong", index)
		}
	}
	return len(p), nil
}

// repeated is the same bytes over and over.
type repeated []byte

func (r repeated) ReadAt(p []byte, offset int64) (int, error) {
	for n := 0; n < len(p); {
		n += copy(p[n:], r[(offset+int64(n))%int64(len(r)):])
	}
	return len(p), nil
}

var zeros = make([]byte, mebibyte)

// At other sizes: SSSC_TEST=full go test ./archive -run AtScale -mebibytes 5120 -v
func TestMemoryAndReadsAtScale(t *testing.T) {
	testenv.Slow(t, "works on 128 MiB")
	length := *scaleSize * mebibyte
	whole := virtualFile{shape: newShape(identity{share: 1000}, length)}
	data := whole.layout.Data

	inOwnProcess(t, "write", func(t *testing.T) {
		w := must(NewFileWriter(whole, nil))
		w.who = whole.identity
		for range *scaleSize {
			must(w.Write(zeros))
		}
		must(0, w.Close())
	})
	// Each copy of a block takes a run of its own, which is the worst for the lists.
	inOwnProcess(t, "forged", func(t *testing.T) {
		input := io.NewSectionReader(repeated(blockWith(whole.header(5))), 0, min(length, maxRuns*BlockSize))
		a := must(Open([]*io.SectionReader{input}, nil))
		defer a.Close()
		if _, err := a.Heal(io.Discard); err != ErrBeyondRepair {
			t.Error(err)
		}
	})
	for name, bad := range map[string]func(int64) bool{
		"burst":     func(index int64) bool { return index >= data/3 && index < data/3+data*9/100 },
		"scattered": func(index int64) bool { return index%16 == 3 },
	} {
		inOwnProcess(t, name, func(t *testing.T) {
			disk := &meter{ReaderAt: virtualFile{shape: whole.shape, bad: bad}}
			a := must(Open(disk.inputs(whole.fileSize()), &Options{TempDir: t.TempDir()}))
			defer a.Close()
			must(a.Heal(io.NewOffsetWriter(whole, 0)))

			passes := float64(disk.bytes) / float64(whole.fileSize())
			t.Logf("read %.2f times, with %d seeks, of which %d went back", passes, disk.seeks, disk.rewinds)
			// One pass searches, one rebuilds and one copies. The second goes back
			// once for each band, and a band is at least 16 columns wide.
			if passes > 3 || disk.rewinds > whole.layout.Columns/16+4 {
				t.Error("that is too much")
			}
		})
	}
}

// inOwnProcess runs a subtest where no other has used memory, and checks how
// much it took from the system at its peak.
func inOwnProcess(t *testing.T, name string, test func(*testing.T)) {
	const variable = "SSSC_TEST_ARCHIVE_CHILD"
	t.Run(name, func(t *testing.T) {
		if os.Getenv(variable) == "" {
			child := exec.Command(must(os.Executable()), "-test.v", "-test.run=^"+t.Name()+"$", fmt.Sprint("-mebibytes=", *scaleSize))
			child.Env = append(os.Environ(), variable+"=1")
			output, err := child.CombinedOutput()
			t.Logf("%s", output)
			if err != nil || !bytes.Contains(output, []byte("MiB of memory")) {
				t.Error("the process failed:", err)
			}
			return
		}
		test(t)
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		t.Logf("%d MiB of memory", stats.Sys/mebibyte)
		if stats.Sys > 200*mebibyte {
			t.Error("that is too much")
		}
	})
}
