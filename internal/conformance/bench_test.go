package conformance

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"io"
	"runtime"
	"testing"
	"time"

	"github.com/sssc/sssc"
)

// A workload is a stream to encrypt and decrypt in memory.
type workload struct {
	key             *sssc.Key
	plaintext, wire []byte
	buffer          []byte
}

func forEachWorkload(b *testing.B, bench func(*testing.B, *workload)) {
	for _, name := range keyNames {
		b.Run(name, func(b *testing.B) {
			w := &workload{key: testKey(name), buffer: make([]byte, 128<<10)}
			w.plaintext = randomBytes(1, 16<<20*min(w.key.Unit(), 8))
			w.wire = seal(w.key, sssc.DefaultFrameSize, w.plaintext)
			b.SetBytes(int64(len(w.plaintext)))
			bench(b, w)
		})
	}
}

func (w *workload) encrypt() {
	writer := must(sssc.NewWriter(io.Discard, w.key, nil))
	must(writer.ReadFrom(bytes.NewReader(w.plaintext)))
	must(0, writer.Close())
}

func (w *workload) decrypt() { w.decryptWire(w.wire) }

func (w *workload) decryptWire(wire []byte) {
	r := must(sssc.NewReader(bytes.NewReader(wire), w.key, nil))
	for err := error(nil); err == nil; {
		_, err = r.Read(w.buffer)
	}
	if stats := r.Stats(); stats.Verified+stats.Lost != int64(len(w.plaintext)) {
		panic("the stream did not decrypt")
	}
}

// gcm is the peer that does not heal: AES-GCM on one core, in chunks of 64 KiB.
func (w *workload) gcm() {
	aead := must(cipher.NewGCM(must(aes.NewCipher(make([]byte, 16)))))
	nonce := make([]byte, aead.NonceSize())
	for rest := w.plaintext; len(rest) > 0; rest = rest[64<<10:] {
		aead.Seal(w.buffer[:0], nonce, rest[:64<<10], nil)
	}
}

// compare times work, and reports how many times as fast as peer it is.
func compare(b *testing.B, work, peer func(), unit string) {
	b.ReportAllocs()
	var peerTime time.Duration
	for b.Loop() {
		work()
		b.StopTimer()
		start := time.Now()
		peer()
		peerTime += time.Since(start)
		b.StartTimer()
	}
	b.ReportMetric(float64(peerTime)/float64(b.Elapsed()), unit)
}

func BenchmarkSealedEncrypt(b *testing.B) {
	forEachWorkload(b, func(b *testing.B, w *workload) { compare(b, w.encrypt, w.gcm, "x-GCM") })
}

func BenchmarkSealedDecrypt(b *testing.B) {
	forEachWorkload(b, func(b *testing.B, w *workload) { compare(b, w.decrypt, w.gcm, "x-GCM") })
}

// A fault in every hundredth frame: the least loss that the unit heals, so that
// what follows is out of step.
func BenchmarkDamagedDecrypt(b *testing.B) {
	forEachWorkload(b, func(b *testing.B, w *workload) {
		damaged, frames := w.wire, layout(w.key, w.wire)
		if w.key.Unit() == 1 {
			damaged = slipped(damaged, 8*frames[1].payload.from, 3)
		}
		var wire []byte
		from := 0
		for i := 50; i < len(frames)-1; i += 100 {
			at := frames[i].payload.from + 1000
			wire, from = append(wire, damaged[from:at]...), at+step(w.key)
		}
		wire = append(wire, damaged[from:]...)
		compare(b, func() { w.decryptWire(wire) }, w.decrypt, "x-clean")
	})
}

func onCores(n int, work func()) func() {
	return func() {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(n))
		work()
	}
}

func BenchmarkTwoCoresEncrypt(b *testing.B) {
	forEachWorkload(b, func(b *testing.B, w *workload) {
		compare(b, onCores(2, w.encrypt), onCores(1, w.encrypt), "x-one-core")
	})
}

func BenchmarkTwoCoresDecrypt(b *testing.B) {
	forEachWorkload(b, func(b *testing.B, w *workload) {
		compare(b, onCores(2, w.decrypt), onCores(1, w.decrypt), "x-one-core")
	})
}
