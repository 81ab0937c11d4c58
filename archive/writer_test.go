package archive

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
)

func TestAPipeAndAFileGetTheSameBytes(t *testing.T) {
	const batch = batchBlocks * payloadSize
	for _, length := range []int{0, 1, payloadSize, payloadSize + 1, batch, batch + 1, 2*batch + 7, spoolMemory + 5} {
		stream := randomBytes(1, length)
		want := pack(stream, 0)
		dir := t.TempDir()
		var piped bytes.Buffer
		w := must(NewWriter(&piped, &WriterOptions{TempDir: dir}))
		w.who = decodeHeader(want).identity
		for piece := range slices.Chunk(stream, 1+length/7) {
			must(w.Write(piece))
		}
		must(0, w.Close())
		if !bytes.Equal(piped.Bytes(), want) || len(must(os.ReadDir(dir))) > 0 {
			t.Errorf("%d bytes: the archives differ, or a file is left", length)
		}
		a := open(t, want)
		if !bytes.Equal(readStream(a), stream) || must(a.Check()) != w.Report() {
			t.Errorf("%d bytes: the stream differs, or %+v is wrong", length, w.Report())
		}
		if _, err := w.Write([]byte{0}); err == nil || w.Close() != nil {
			t.Errorf("%d bytes: after Close, Write succeeded or Close failed", length)
		}
	}
}

func TestBadWriterOptions(t *testing.T) {
	for _, repair := range []float64{-1, 0.009, 2.01, math.NaN(), math.Inf(1)} {
		if _, err := NewWriter(io.Discard, &WriterOptions{Repair: repair}); err == nil || !strings.Contains(err.Error(), "1% to 200%") {
			t.Errorf("%v: %v", repair, err)
		}
	}
	first, second := must(NewWriter(io.Discard, nil)), must(NewWriter(io.Discard, nil))
	if first.Report().ID == second.Report().ID || first.Report().Repair != DefaultRepair {
		t.Errorf("%+v and %+v", first.Report(), second.Report())
	}
	first.length = MaxLength
	if _, err := first.Write([]byte{0}); !errors.Is(err, ErrLimit) {
		t.Errorf("past the longest stream: %v", err)
	}
}

func TestAFullDiskFailsTheWriter(t *testing.T) {
	stream := randomBytes(1, 2_500_000)
	size := len(pack(stream, 0))
	for _, budget := range []int{0, 1_500_000, 2_400_000, size - 1} {
		for name, newWriter := range map[string]func(*watchedFile) (*Writer, error){
			"file": func(f *watchedFile) (*Writer, error) { return NewFileWriter(f, nil) },
			"pipe": func(f *watchedFile) (*Writer, error) { return NewWriter(io.NewOffsetWriter(f, 0), nil) },
		} {
			w := must(newWriter(&watchedFile{File: onDisk(t, nil), budget: budget}))
			_, err := w.Write(stream)
			if err != nil && err != errDiskFull || w.Close() != errDiskFull || w.Close() != errDiskFull {
				t.Errorf("%s, after %d bytes: %v, and then %v", name, budget, err, w.Close())
			}
		}
	}
}

func TestParityIsNotMadeFromBlocksThatReadBackWrong(t *testing.T) {
	file := &memoryFile{}
	w := must(NewFileWriter(file, nil))
	must(w.Write(make([]byte, 2*mebibyte)))
	must(0, w.wait())
	file.data[5000] ^= 1
	if err := w.Close(); err == nil || !strings.Contains(err.Error(), "byte 4096") {
		t.Error(err)
	}
}

func TestADiscardedArchiveDoesNotPassForWhole(t *testing.T) {
	var out bytes.Buffer
	w := must(NewWriter(&out, nil))
	must(w.Write(make([]byte, 2*mebibyte)))
	w.Discard()
	if report := must(open(t, out.Bytes()).Check()); w.Close() == nil || report.State != BeyondRepair || !report.Truncated {
		t.Errorf("%+v", report)
	}
}
