package archive

import (
	"bytes"
	"io"
	"testing"
)

const benchLength = 512 * mebibyte

func BenchmarkWrite(b *testing.B) {
	stream := randomBytes(1, benchLength)
	file := &memoryFile{data: pack(stream, 0)}
	b.SetBytes(benchLength)
	b.ReportAllocs()
	for b.Loop() {
		w := must(NewFileWriter(file, nil))
		must(w.Write(stream))
		must(0, w.Close())
	}
}

// BenchmarkRead also counts how often each job reads its input, and its seeks.
func BenchmarkRead(b *testing.B) {
	file := pack(randomBytes(1, benchLength), 0)
	blocks := len(file) / BlockSize
	for _, input := range []struct {
		name string
		make func() []byte
	}{
		{"undamaged", func() []byte { return file }},
		{"one-block", func() []byte { return without(file, blocks/3) }},
		{"burst-9%", func() []byte { return overwrite(file, len(file)/3, benchLength*9/100) }},
		{"cut-9%", func() []byte { return cutOut(file, len(file)/3, benchLength*9/100) }},
		{"every-64th", func() []byte { return without(file, every(1, 64, blocks/64)...) }},
	} {
		b.Run(input.name, func(b *testing.B) {
			damaged := input.make()
			benchmarkJob(b, "check", damaged, func(a *Archive) { must(a.Check()) })
			benchmarkJob(b, "stream", damaged, func(a *Archive) { must(io.Copy(io.Discard, a.NewReader())) })
			benchmarkJob(b, "heal", damaged, func(a *Archive) { must(a.Heal(io.Discard)) })
		})
	}
	b.Run("pipe", func(b *testing.B) {
		b.SetBytes(benchLength)
		for b.Loop() {
			must(io.Copy(io.Discard, NewPipeReader(bytes.NewReader(file))))
		}
	})
}

func benchmarkJob(b *testing.B, name string, input []byte, job func(*Archive)) {
	b.Run(name, func(b *testing.B) {
		b.SetBytes(benchLength)
		b.ReportAllocs()
		var disk *meter
		for b.Loop() {
			disk = &meter{ReaderAt: bytes.NewReader(input)}
			a := must(Open(disk.inputs(int64(len(input))), nil))
			job(a)
			must(0, a.Close())
		}
		b.ReportMetric(float64(disk.bytes)/float64(len(input)), "passes")
		b.ReportMetric(float64(disk.seeks), "seeks")
		b.ReportMetric(float64(disk.rewinds), "rewinds")
	})
}
