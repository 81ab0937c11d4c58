package archive

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"os"
	"testing"

	"github.com/sssc/sssc"
)

// vectorStream returns the stream of a frozen vector: the SHA-256 of each of the
// 64-bit numbers 0, 1, 2 and so on.
func vectorStream(length int) []byte {
	var stream []byte
	for n := uint64(0); len(stream) < length; n++ {
		sum := sha256.Sum256(binary.BigEndian.AppendUint64(nil, n))
		stream = append(stream, sum[:]...)
	}
	return stream[:length]
}

func vectorArchive(length int, repair float64) []byte {
	file := &memoryFile{}
	w := must(NewFileWriter(file, &WriterOptions{Repair: repair}))
	w.who.id = [16]byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}
	must(w.Write(vectorStream(length)))
	must(0, w.Close())
	return file.data
}

func TestFrozenFiles(t *testing.T) {
	for name, length := range map[string]int{"empty.archive": 0, "three-blocks.archive": 10000} {
		frozen := must(os.ReadFile("testdata/" + name))
		if !bytes.Equal(vectorArchive(length, 0.1), frozen) {
			t.Errorf("%s: the writer gives other bytes", name)
		}
		damaged := without(frozen, 0, 1, 2, 4)
		wantHealed(t, frozen, damaged)
		stream, file := secondRead(damaged)
		if !bytes.Equal(stream, vectorStream(length)) || !bytes.Equal(file, frozen) {
			t.Errorf("%s: the second reader gives other bytes", name)
		}
	}
}

// Archives of several columns are too large to keep, so their hashes are frozen.
func TestFrozenHashes(t *testing.T) {
	lines := bytes.Split(bytes.TrimSpace(must(os.ReadFile("testdata/hashes.txt"))), []byte("\n"))
	for _, line := range lines {
		var length, share int
		var want []byte
		must(fmt.Sscanf(string(line), "%d %d %x", &length, &share, &want))
		file := vectorArchive(length, float64(share)/10000)
		if got := sha256.Sum256(file); !bytes.Equal(got[:], want) {
			t.Errorf("%d bytes at %d: the hash is %x", length, share, got)
		}

		// The second reader has to compute some parity of every column, and some data.
		l := secondLayoutOf(length, share)
		damaged := without(file, every(l.data-l.columns, 1, 3*l.columns)...)
		damaged = cutOut(damaged, len(damaged)-l.columns*BlockSize, l.columns*BlockSize-1)
		stream, healed := secondRead(damaged)
		if !bytes.Equal(stream, vectorStream(length)) || !bytes.Equal(healed, file) {
			t.Errorf("%d bytes at %d: the second reader gives other bytes", length, share)
		}
	}
}

func TestFrozenSealedArchive(t *testing.T) {
	s := sample{
		key:       must(sssc.ParseKey(must(os.ReadFile("testdata/sealed.key")))),
		plaintext: vectorStream(9000),
		file:      must(os.ReadFile("testdata/sealed.archive")),
	}
	s.wantPlaintext(t, s.file)
	s.wantPlaintext(t, s.file[3*BlockSize+1:])
}
