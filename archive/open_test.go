package archive

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
)

func TestRecognize(t *testing.T) {
	file := pack(randomBytes(1, mebibyte), 0)
	noise := randomBytes(2, 3*mebibyte)
	for name, c := range map[string]struct {
		inputs [][]byte
		want   bool
	}{
		"whole":          {[][]byte{file}, true},
		"start cut off":  {[][]byte{file[5000:]}, true},
		"both ends gone": {[][]byte{slices.Concat(noise[:mebibyte], file[5000:900_000], noise[:mebibyte])}, true},
		"second input":   {[][]byte{noise, nil, file[100:9000]}, true},
		"noise":          {[][]byte{noise}, false},
		"empty":          {[][]byte{nil}, false},
		"no input":       {nil, false},
	} {
		if got := must(Recognize(sections(c.inputs...))); got != c.want {
			t.Errorf("%s: %v", name, got)
		}
		if _, err := Open(sections(c.inputs...), nil); c.want != (err == nil) || !c.want && err != ErrNoArchive {
			t.Errorf("%s: Open gave %v", name, err)
		}
	}
}

func TestALaterVersionIsRefusedByName(t *testing.T) {
	file := pack(randomBytes(1, 20_000), 0)
	later := bytes.Clone(file)
	for _, block := range eachBlock(0, later) {
		block[versionAt] = 7
		resum(block)
	}
	for name, input := range map[string][]byte{"whole": later, "start gone": later[5000:], "other blocks": later[:100]} {
		_, openErr := Open(sections(input), nil)
		_, findErr := Find(sections(input), nil)
		_, pipeErr := io.ReadAll(NewPipeReader(bytes.NewReader(input)))
		for _, err := range []error{openErr, findErr, pipeErr} {
			if !errors.Is(err, ErrNewerVersion) || !strings.Contains(err.Error(), "version 7") {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
	if archives, err := Find(sections(later, file), nil); len(archives) != 1 || !errors.Is(err, ErrNewerVersion) {
		t.Errorf("beside a readable one: %d archives, %v", len(archives), err)
	}
	// A flipped bit in the version is only damage.
	wantHealed(t, file, overwrite(file, versionAt, 1))
}

func TestStates(t *testing.T) {
	file := pack(randomBytes(1, 100_000), 0)
	other := pack(nil, 0)
	const cut = 3 * BlockSize
	for name, c := range map[string]struct {
		inputs [][]byte
		want   Report
	}{
		"parts in order":     {[][]byte{file[:5000], nil, file[5000:5001], file[5001:]}, Report{State: Untouched}},
		"parts out of order": {[][]byte{file[cut:], file[:cut]}, Report{State: Untouched}},
		"two copies":         {[][]byte{file, file}, Report{State: Untouched}},
		"a block cut in two": {[][]byte{file[5000:], file[:5000]}, Report{State: Repairable, BadBlocks: 1, Noise: BlockSize}},
		"rotated":            {[][]byte{slices.Concat(file[cut:], file[:cut])}, Report{State: Repairable}},
		"twice in one file":  {[][]byte{slices.Concat(file, file)}, Report{State: Repairable}},
		"one byte more":      {[][]byte{file, {0}}, Report{State: Repairable, Noise: 1}},
		"after another":      {[][]byte{other, file}, Report{State: Repairable, Foreign: int64(len(other))}},
	} {
		r := wantHealed(t, file, c.inputs...)
		if got := (Report{State: r.State, BadBlocks: r.BadBlocks, Noise: r.Noise, Foreign: r.Foreign}); got != c.want {
			t.Errorf("%s: %+v", name, r)
		}
	}
}

func TestFindSearchesAnImageOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var files, fragments [][]byte
	for i := range uint64(51) {
		file := pack(randomBytes(i, 30_000+random.IntN(50_000)), 0)
		files = append(files, file)
		if i == 7 {
			file = file[:3*BlockSize]
		}
		fragments = append(fragments, file[:2*BlockSize], without(file, 2)[2*BlockSize:], randomBytes(i, random.IntN(9000)))
	}
	random.Shuffle(len(fragments), func(i, j int) { fragments[i], fragments[j] = fragments[j], fragments[i] })
	image := slices.Concat(fragments...)

	counted := &meter{ReaderAt: bytes.NewReader(image)}
	archives := must(Find(counted.inputs(int64(len(image))), nil))
	if len(archives) != len(files) || counted.bytes != int64(len(image)) || counted.seeks != 0 {
		t.Fatalf("%d archives, after %d bytes of %d and %d seeks", len(archives), counted.bytes, len(image), counted.seeks)
	}
	for _, a := range archives {
		i := slices.IndexFunc(files, func(file []byte) bool { return decodeHeader(file).id == a.ID() })
		healed := &comparer{rest: files[i]}
		_, err := a.Heal(healed)
		if i == 7 && err != ErrBeyondRepair || i != 7 && (err != nil || !healed.equal()) {
			t.Errorf("archive %d: %v", i, err)
		}
		must(0, a.Close())
	}
}

func TestReadersKeepTheContractsOfPackageIO(t *testing.T) {
	for _, length := range []int{0, 1, payloadSize, 3*payloadSize + 5} {
		stream := randomBytes(1, length)
		a := open(t, without(pack(stream, 0), 0))
		if err := iotest.TestReader(a.NewReader(), stream); err != nil {
			t.Error(err)
		}
		if err := iotest.TestReader(io.NewSectionReader(a, 0, a.Size()), stream); err != nil {
			t.Error(err)
		}
		if n, err := a.ReadAt(make([]byte, length+1), 0); n != length || err != io.EOF {
			t.Errorf("past the end: %d bytes, %v", n, err)
		}
		if _, err := a.ReadAt(make([]byte, 1), -1); err == nil {
			t.Error("a negative offset was read")
		}
	}
}

func TestRangesInAnyOrder(t *testing.T) {
	o := newOracle(5, 1_100_000, 1000)
	random := rand.New(rand.NewPCG(5, 5))
	for _, a := range []*Archive{open(t, o.file), open(t, cutOut(o.file, 70_000, 50_000))} {
		offset := 0
		for range 500 {
			offset = max(0, offset+random.IntN(9000)-6000) % len(o.stream)
			got := make([]byte, random.IntN(1<<random.IntN(22)))
			want := o.stream[offset:min(len(o.stream), offset+len(got))]
			n, err := a.ReadAt(got, int64(offset))
			if !bytes.Equal(got[:n], want) || (err == io.EOF) != (n < len(got)) {
				t.Fatalf("%d bytes at %d: %d, %v", len(got), offset, n, err)
			}
			offset += n
		}
	}
}

func TestConcurrentReadsShareOneRepair(t *testing.T) {
	o := newOracle(1, 2*mebibyte, 1000)
	counted := &meter{ReaderAt: bytes.NewReader(without(o.file, every(50, 17, 25)...))}
	a := must(Open(counted.inputs(int64(len(o.file))), nil))
	defer a.Close()
	var readers sync.WaitGroup
	for part := range 8 {
		readers.Go(func() {
			got := make([]byte, len(o.stream)/8)
			if _, err := a.ReadAt(got, int64(part*len(got))); err != nil || !bytes.HasPrefix(o.stream[part*len(got):], got) {
				t.Errorf("part %d: %v", part, err)
			}
		})
	}
	readers.Wait()
	if counted.bytes > 4*int64(len(o.file)) {
		t.Errorf("%d bytes were read of %d", counted.bytes, len(o.file))
	}
}

// faultyDisk fails once with an error, when it has given so many bytes.
type faultyDisk struct {
	io.ReaderAt
	left int
}

var errDisk = errors.New("the disk has failed")

func (d *faultyDisk) ReadAt(p []byte, offset int64) (int, error) {
	before := d.left
	d.left -= len(p)
	if before >= 0 && d.left < 0 {
		return 0, errDisk
	}
	return d.ReaderAt.ReadAt(p, offset)
}

func TestAnErrorFromAnInputIsPassedOnAndCanBeRetried(t *testing.T) {
	o := newOracle(2, 1_500_000, 1000)
	damaged := without(o.file, 300, 301)
	for left := 20_000; left < 3*len(damaged); left += 450_000 {
		disk := &meter{ReaderAt: &faultyDisk{ReaderAt: bytes.NewReader(damaged), left: left}}
		a := must(Open(disk.inputs(int64(len(damaged))), nil))
		r := a.NewReader()
		before, err := io.ReadAll(r)
		if !errors.Is(err, errDisk) || !bytes.Equal(append(before, must(io.ReadAll(r))...), o.stream) {
			t.Errorf("after %d bytes: %v", left, err)
		}
		must(0, a.Close())
	}
	shorter := io.NewSectionReader(bytes.NewReader(damaged), 0, int64(len(damaged))+1)
	if _, err := Open([]*io.SectionReader{shorter}, nil); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("an input that is shorter than it says: %v", err)
	}
}

func TestBlocksThatGoBadAfterTheSearchAreRebuiltOrReported(t *testing.T) {
	o := newOracle(3, 100_000, 1000)
	disk := without(o.file, 1)
	a := open(t, disk)
	must(a.Check())
	clear(blockOf(disk, 5))
	if !bytes.Equal(readStream(a), o.stream) {
		t.Error("the stream differs")
	}
	clear(disk[:10*BlockSize])
	if _, err := a.Heal(io.Discard); err != ErrBeyondRepair {
		t.Errorf("after too many have gone: %v", err)
	}
}

func TestManyRebuiltBlocksGoToATemporaryFile(t *testing.T) {
	o := newOracle(4, 5*mebibyte, 10000)
	damaged := o.file[o.data*BlockSize:]
	dir := t.TempDir()
	a := must(Open(sections(damaged), &Options{TempDir: dir}))
	if !bytes.Equal(readStream(a), o.stream) || a.repair.kept.file == nil {
		t.Error("the stream differs, or was kept in memory")
	}
	must(0, a.Close())
	if _, err := a.Check(); err == nil || len(must(os.ReadDir(dir))) > 0 {
		t.Errorf("after Close: %v, or a file is left", err)
	}

	// Checking needs no such file, and reading names the cause if there can be none.
	a = must(Open(sections(damaged), &Options{TempDir: dir + "/absent"}))
	defer a.Close()
	must(a.Check())
	if _, err := io.ReadAll(a.NewReader()); !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), "temporary file") {
		t.Error(err)
	}
}
