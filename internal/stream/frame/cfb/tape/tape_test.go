package tape

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// recording returns random wire, and its decryption by one stream from front to back.
func recording(unit, size int) (cipher *keys.Cipher, wire, plaintext []byte) {
	cipher = keys.Must(keys.Generate(keys.AES, unit)).CipherFor("test/1")
	wire, plaintext = make([]byte, size), make([]byte, size)
	rand.NewChaCha8([32]byte{1}).Read(wire)
	cipher.Decrypter().XORKeyStream(plaintext, wire)
	return cipher, wire, plaintext
}

func TestPiecesDecryptAsOneStreamDoes(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	for unit, size := range map[int]int{1: 40 << 10, 8: 300 << 10, 32: 600 << 10} {
		for _, start := range testenv.Pick([]int{1}, []int{0, 1, 1002}) {
			t.Run(fmt.Sprint("unit ", unit, " from ", start), func(t *testing.T) {
				cipher, wire, plaintext := recording(unit, size)
				random, tape := rand.New(rand.NewPCG(1, 2)), New(cipher)
				tape.Reset(int64(start))
				src, checked := bytes.NewReader(wire[start:]), int64(start+history)
				for src.Len() > 0 {
					if random.IntN(2) == 0 {
						tape.Fill(src)
					} else {
						piece := make([]byte, min(src.Len(), 1+random.IntN([]int{5, 50000}[random.IntN(2)])))
						src.Read(piece)
						tape.Feed(piece)
					}
					for tape.Advance() {
					}
					if v, to := tape.View(), tape.Ready(); to > checked {
						if !bytes.Equal(v.Wire(checked, to), wire[checked:to]) || !bytes.Equal(v.Plaintext(checked, to), plaintext[checked:to]) {
							t.Fatalf("bytes %d to %d differ", checked, to)
						}
						checked = max(checked, to-100)
						tape.Release(checked)
					}
				}
				if tape.Ready() != int64(size) || tape.End() != int64(size) {
					t.Errorf("%d bytes arrived and %d are ready, of %d", tape.End(), tape.Ready(), size)
				}
			})
		}
	}
}

func TestOnlyWhatIsNotReleasedIsKept(t *testing.T) {
	cipher, wire, _ := recording(32, 10<<10)
	for _, releases := range []bool{true, false} {
		tape := New(cipher)
		for range 100 {
			for tape.Feed(wire); tape.Advance(); {
			}
			if releases {
				tape.Release(tape.Ready())
			}
		}
		if small := cap(tape.wire) < 10*len(wire); small != releases {
			t.Errorf("releases: %v, and the buffer has %d bytes", releases, cap(tape.wire))
		}
	}
}

type recorder struct {
	piece     View
	delivered *[]View
}

func (r *recorder) Inspect(piece View) { r.piece = piece }
func (r *recorder) Deliver()           { *r.delivered = append(*r.delivered, r.piece) }

func TestInspectorsSeeEachLongPieceInOrder(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	cipher, wire, plaintext := recording(32, 4*maxPiece)
	var pieces []View
	tape := New(cipher)
	tape.NewInspector = func() Inspector { return &recorder{delivered: &pieces} }
	for tape.Feed(wire); tape.Advance(); {
	}
	var seen []byte
	for _, p := range pieces {
		seen = append(seen, p.Plaintext(int64(len(seen)), p.Ready())...)
	}
	if len(pieces) != 4 || !bytes.Equal(seen, plaintext) {
		t.Errorf("%d pieces held %d bytes", len(pieces), len(seen))
	}
}
