package archive

import (
	"bytes"
	"errors"
	"os"
	"slices"
	"testing"
)

var errDiskFull = errors.New("the disk is full")

// watchedFile counts what is written, and stops in the middle of a write when
// its budget is used up, as a kill or a full disk would.
type watchedFile struct {
	*os.File
	budget, written int
	synced          bool
}

func (f *watchedFile) WriteAt(p []byte, offset int64) (int, error) {
	n := must(f.File.WriteAt(p[:min(len(p), f.budget-f.written)], offset))
	f.written += n
	f.synced = false
	if n < len(p) {
		return n, errDiskFull
	}
	return n, nil
}

func (f *watchedFile) Sync() error {
	f.synced = true
	return nil
}

func healInPlace(t *testing.T, budget int, contents []byte, copies ...[]byte) (*watchedFile, error) {
	t.Helper()
	file := &watchedFile{File: onDisk(t, contents), budget: budget}
	inputs := (&meter{ReaderAt: file}).inputs(int64(len(contents)))
	a := must(Open(append(inputs, sections(copies...)...), nil))
	defer a.Close()
	_, err := a.HealInPlace(file)
	return file, err
}

func TestHealingInPlaceWritesOnlyBadBlocks(t *testing.T) {
	o := newOracle(1, mebibyte, 1000)
	tiny := pack(nil, 0)
	misdirected := bytes.Clone(o.file)
	copy(blockOf(misdirected, 9), blockOf(o.file, 5))
	for name, c := range map[string]struct {
		inputs [][]byte
		want   []byte
		blocks int
	}{
		"untouched":         {[][]byte{o.file}, o.file, 0},
		"scattered":         {[][]byte{without(o.file, 0, 7, 8, o.data-1, o.total()-1)}, o.file, 5},
		"end gone":          {[][]byte{o.file[:len(o.file)-3*BlockSize-1]}, o.file, 4},
		"padded":            {[][]byte{putIn(o.file, len(o.file), 5000)}, o.file, 0},
		"misdirected write": {[][]byte{misdirected}, o.file, 1},
		"from a copy":       {[][]byte{without(o.file, every(0, 1, 200)...), o.file[:205*BlockSize]}, o.file, 200},
		"from its parts":    {[][]byte{o.file[:10*BlockSize+5], o.file[10*BlockSize+5:]}, o.file, o.total() - 10},
		"wrong block":       {[][]byte{forged(o.file, 3), o.file}, o.file, 1},
		"tiny":              {[][]byte{without(tiny, 0, 1, 2, 3)}, tiny, 4},
	} {
		file, err := healInPlace(t, 1<<30, c.inputs[0], c.inputs[1:]...)
		if err != nil || !bytes.Equal(contentsOf(file.File), c.want) || file.written != c.blocks*BlockSize || !file.synced {
			t.Errorf("%s: %v, after %d bytes; synced: %v", name, err, file.written, file.synced)
		}
	}
}

func TestStoppingAHealingLeavesTheFileNoWorse(t *testing.T) {
	o := newOracle(2, 200_000, 1000)
	damaged := without(o.file, 0, 1, 30, o.data-1)[:len(o.file)-100]
	before := o.present(damaged)
	for budget := 0; budget < 5*BlockSize; budget += 1500 {
		file, err := healInPlace(t, budget, damaged)
		if !errors.Is(err, errDiskFull) {
			t.Fatalf("after %d bytes: %v", budget, err)
		}
		for index, ok := range o.present(contentsOf(file.File)) {
			if before[index] && !ok {
				t.Fatalf("after %d bytes, block %d is gone", budget, index)
			}
		}
		wantHealed(t, o.file, contentsOf(file.File))
	}
}

func TestHealingInPlaceMendsWhatItCanAndCutsOffNothing(t *testing.T) {
	o := newOracle(3, mebibyte, 1000)
	hopeless := every(0, o.columns, o.parityRows+1)
	trailer := []byte("something else")
	file, err := healInPlace(t, 1<<30, append(without(o.file, append(hopeless, 1, 3)...), trailer...))
	if err != ErrBeyondRepair || !bytes.Equal(contentsOf(file.File), append(without(o.file, hopeless...), trailer...)) {
		t.Errorf("%v, after %d bytes", err, file.written)
	}
}

func TestHealingInPlaceRefuses(t *testing.T) {
	o := newOracle(4, mebibyte, 1000)
	other := pack([]byte("another"), 0)
	later := bytes.Clone(blockOf(other, 0))
	later[versionAt]++
	resum(later)
	for name, c := range map[string]struct {
		inputs [][]byte
		want   error
	}{
		"moved":                {[][]byte{cutOut(o.file, 50_000, 1)}, ErrNeedsRewrite},
		"moved, beyond repair": {[][]byte{cutOut(o.file, 50_000, 400_000)}, ErrNotInPlace},
		"another after it":     {[][]byte{slices.Concat(o.file, other)}, ErrNotInPlace},
		"another within it":    {[][]byte{slices.Concat(blockOf(other, 0), o.file[BlockSize:])}, ErrNotInPlace},
		"a later version":      {[][]byte{slices.Concat(o.file, later)}, ErrNotInPlace},
		"an image":             {[][]byte{putIn(o.file, len(o.file), 2*mebibyte)}, ErrNotInPlace},
		"the wrong file":       {[][]byte{randomBytes(1, len(o.file)), o.file}, ErrNotInPlace},
		"the wrong copy":       {[][]byte{other, o.file}, ErrNotInPlace},
	} {
		file, err := healInPlace(t, 1<<30, c.inputs[0], c.inputs[1:]...)
		if !errors.Is(err, c.want) || !bytes.Equal(contentsOf(file.File), c.inputs[0]) {
			t.Errorf("%s: %v, after %d bytes", name, err, file.written)
		}
	}

	device := must(os.OpenFile(os.DevNull, os.O_RDWR, 0))
	defer device.Close()
	for name, file := range map[string]*os.File{"a device": device, "not the input": onDisk(t, other)} {
		if _, err := open(t, without(o.file, 1)).HealInPlace(file); !errors.Is(err, ErrNotInPlace) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
