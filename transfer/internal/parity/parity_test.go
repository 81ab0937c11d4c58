package parity

import (
	"bytes"
	"testing"

	"github.com/sssc/sssc/internal/interleave"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/testutil/streamtest"
)

func TestParityOnDiskIsTheSameAndIsNotInTheClear(t *testing.T) {
	const pieceSize = 64
	layout := keys.Must(interleave.NewLayout(1000, 1500))
	data := streamtest.Bytes(streamtest.Seeded("parity"), 1000*pieceSize)
	fill := func(p []byte, offset int64) error {
		copy(p, data[offset:])
		return nil
	}
	want := keys.Must(Compute(t.Context(), layout, pieceSize, fill)).memory
	store := keys.Must(compute(t.Context(), layout, pieceSize, fill, 0))
	defer store.Close()
	got, stored := make([]byte, pieceSize), make([]byte, pieceSize)
	for offset := int64(0); offset < layout.Parity()*pieceSize; offset += pieceSize {
		if err := store.Fill(got, offset); err != nil || !bytes.Equal(got, want[offset:][:pieceSize]) {
			t.Fatalf("the piece at %d differs; error %v", offset, err)
		}
		if _, err := store.file.ReadAt(stored, offset); err != nil || bytes.Equal(stored, got) {
			t.Fatalf("the piece at %d is in the clear; error %v", offset, err)
		}
	}
}
