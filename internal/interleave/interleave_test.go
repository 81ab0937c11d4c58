package interleave

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
)

func mustLayout(t testing.TB, data int64, share int) Layout {
	t.Helper()
	layout, err := NewLayout(data, share)
	if err != nil {
		t.Fatal(err)
	}
	return layout
}

func TestLayoutsWorkedOutByHand(t *testing.T) {
	for _, c := range []struct {
		share int
		want  Layout
	}{
		{1000, Layout{Data: 1, Columns: 1, DataRows: 1, ParityRows: 4}},
		{1000, Layout{Data: 41, Columns: 1, DataRows: 41, ParityRows: 5}},
		{1000, Layout{Data: 224, Columns: 1, DataRows: 224, ParityRows: 23}},
		{1000, Layout{Data: 225, Columns: 2, DataRows: 113, ParityRows: 12}},
		{1000, Layout{Data: 673, Columns: 5, DataRows: 135, ParityRows: 14}},
		{100, Layout{Data: 252, Columns: 1, DataRows: 252, ParityRows: 4}},
		{3000, Layout{Data: 193, Columns: 2, DataRows: 97, ParityRows: 30}},
		{20000, Layout{Data: 64, Columns: 1, DataRows: 64, ParityRows: 128}},
		{MaxShare, Layout{Data: 4, Columns: 5, DataRows: 1, ParityRows: 128}},
	} {
		if got := mustLayout(t, c.want.Data, c.share); got != c.want {
			t.Errorf("share %d: got %+v, want %+v", c.share, got, c.want)
		}
	}
}

func TestBadArgumentsAreRefused(t *testing.T) {
	for _, c := range [][2]int64{{0, 1000}, {-1, 1000}, {MaxData + 1, 1000}, {1, 0}, {1, MaxShare + 1}} {
		if _, err := NewLayout(c[0], int(c[1])); err == nil {
			t.Errorf("NewLayout(%d, %d) succeeded", c[0], c[1])
		}
	}
	layout := mustLayout(t, 10, 1000)
	if _, err := NewCoder(layout, 0); err == nil {
		t.Error("a Coder was made for empty pieces")
	}
	if _, err := NewBand(layout, 64, 63, 1<<20); err == nil {
		t.Error("a Band was made whose cells are too small")
	}
}

func TestEveryLayoutFitsTheCodeAndHasItsShare(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		share := 1 + random.IntN(30000)
		layout := mustLayout(t, 1+random.Int64N(1<<random.IntN(41)), share)
		if layout.Parity()*ShareUnit < layout.Data*int64(share) {
			t.Fatalf("%+v has less than a share of %d", layout, share)
		}
		if _, err := NewCoder(layout, 64); err != nil {
			t.Fatalf("%+v: %v", layout, err)
		}
		var slots []int
		for index := range layout.Pieces(random.Int64N(layout.Columns)) {
			slots = append(slots, layout.slot(index))
		}
		rows := layout.DataRows + layout.ParityRows
		distinct := len(slices.Compact(slices.Clone(slots)))
		if distinct != len(slots) || len(slots) < rows-1 || slots[len(slots)-1] != rows-1 {
			t.Fatalf("%+v: a column has the slots %v", layout, slots)
		}
	}
}

// pieces is a whole layout in memory.
type pieces [][]byte

func (p pieces) at(index int64) []byte { return p[index] }

func (p pieces) clone() pieces {
	copied := make(pieces, len(p))
	for i := range p {
		copied[i] = bytes.Clone(p[i])
	}
	return copied
}

func encoded(t testing.TB, layout Layout, size int) (pieces, *Coder) {
	t.Helper()
	source := rand.NewChaCha8([32]byte{byte(size)})
	all := make(pieces, layout.Total())
	for i := range all {
		all[i] = make([]byte, size)
		source.Read(all[i])
	}
	coder, err := NewCoder(layout, size)
	if err != nil {
		t.Fatal(err)
	}
	for column := range layout.Columns {
		if err := coder.Encode(column, all.at); err != nil {
			t.Fatal(err)
		}
	}
	return all, coder
}

// lose spoils so many pieces of a column. It also returns the ones that are left.
func lose(random *rand.Rand, all pieces, layout Layout, column int64, count int) (lost func(int64) bool, left []int64) {
	indexes := slices.Collect(layout.Pieces(column))
	random.Shuffle(len(indexes), func(i, j int) { indexes[i], indexes[j] = indexes[j], indexes[i] })
	for _, index := range indexes[:count] {
		all[index][0]++
	}
	return func(index int64) bool { return slices.Contains(indexes[:count], index) }, indexes[count:]
}

func TestPiecesOfAnySizeAreRebuilt(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	layouts := []Layout{mustLayout(t, 1, 1000), mustLayout(t, 230, 1000), mustLayout(t, 67, 20000), mustLayout(t, 4, MaxShare)}
	for _, size := range []int{1, 63, 64, 1187, 4032, 33000} {
		for _, layout := range layouts {
			original, coder := encoded(t, layout, size)
			all := original.clone()
			for column := range layout.Columns {
				lost, _ := lose(random, all, layout, column, layout.ParityRows-int(column)%2*random.IntN(layout.ParityRows))
				if err := coder.Rebuild(column, all.at, lost); err != nil {
					t.Fatalf("%d bytes, %+v: %v", size, layout, err)
				}
			}
			if !slices.EqualFunc(all, original, bytes.Equal) {
				t.Fatalf("%d bytes, %+v: the pieces differ", size, layout)
			}
		}
	}
}

func TestPaddedPiecesHaveTheParityOfWholeOnes(t *testing.T) {
	layout := mustLayout(t, 50, 1000)
	whole, _ := encoded(t, layout, 128)
	cut := whole.clone()
	for i := range cut {
		cut[i] = cut[i][:100]
	}
	for _, parity := range cut[layout.Data:] {
		clear(parity)
	}
	coder, _ := NewCoder(layout, 100)
	if err := coder.Encode(0, cut.at); err != nil {
		t.Fatal(err)
	}
	if !slices.EqualFunc(whole, cut, bytes.HasPrefix) {
		t.Error("the parity differs")
	}
}

func TestRebuildRefusesWhatItCannotTrust(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	layout := mustLayout(t, 100, 1000)
	original, coder := encoded(t, layout, 70)
	all := original.clone()
	lost, _ := lose(random, all, layout, 0, layout.ParityRows+1)
	if err := coder.Rebuild(0, all.at, lost); !errors.Is(err, ErrTooFew) {
		t.Errorf("one loss too many: %v", err)
	}
	for trial := range 200 {
		all := original.clone()
		lost, left := lose(random, all, layout, 0, trial%layout.ParityRows)
		all[left[0]][random.IntN(70)] ^= 1
		if err := coder.Rebuild(0, all.at, lost); !errors.Is(err, ErrInconsistent) {
			t.Fatalf("piece %d is wrong and %d are lost: %v", left[0], trial%layout.ParityRows, err)
		}
	}
}

func TestBandsGiveTheParityOfSingleColumns(t *testing.T) {
	const size, cell = 64, 80
	layout := mustLayout(t, 2300, 1000)
	want, _ := encoded(t, layout, size)
	for _, memory := range []int{0, 70_000, 1 << 30} {
		band, err := NewBand(layout, size, cell, memory)
		if err != nil {
			t.Fatal(err)
		}
		if band.MaxWidth() > 1 && len(band.cells) > memory {
			t.Errorf("the band takes %d bytes of %d", len(band.cells), memory)
		}
		var compared int64
		for first := int64(0); first < layout.Columns; first += band.MaxWidth() {
			band.Move(first, layout.Columns)
			for index, cells := range band.Rows(0, layout.Data) {
				for i := range len(cells) / cell {
					copy(cells[i*cell:], want[index+int64(i)])
				}
			}
			err := band.EachColumn(func(coder *Coder, column int64) error { return coder.Encode(column, band.Cell) })
			if err != nil {
				t.Fatal(err)
			}
			for index, cells := range band.Rows(layout.Data, layout.Total()) {
				for i := range len(cells) / cell {
					compared++
					if !bytes.HasPrefix(cells[i*cell:], want[index+int64(i)]) {
						t.Fatalf("memory %d: piece %d differs", memory, index+int64(i))
					}
				}
			}
		}
		if compared != layout.Parity() {
			t.Errorf("memory %d: %d parity pieces of %d", memory, compared, layout.Parity())
		}
	}
}

func TestEachColumnPassesOnAnError(t *testing.T) {
	band, _ := NewBand(mustLayout(t, 2300, 1000), 64, 64, 1<<20)
	failure := errors.New("failure")
	var calls atomic.Int64
	err := band.EachColumn(func(*Coder, int64) error {
		calls.Add(1)
		return failure
	})
	if !errors.Is(err, failure) || calls.Load() > maxCoders {
		t.Errorf("%v, after %d calls", err, calls.Load())
	}
}

func BenchmarkColumn(b *testing.B) {
	layout := mustLayout(b, 224, 1000)
	for _, size := range []int{1187, 4032} {
		all, coder := encoded(b, layout, size)
		b.Run(fmt.Sprint("encode/", size), func(b *testing.B) {
			b.SetBytes(layout.Data * int64(size))
			for b.Loop() {
				if err := coder.Encode(0, all.at); err != nil {
					b.Fatal(err)
				}
			}
		})
		b.Run(fmt.Sprint("rebuild/", size), func(b *testing.B) {
			b.SetBytes(layout.Data * int64(size))
			for b.Loop() {
				if err := coder.Rebuild(0, all.at, func(index int64) bool { return index >= 100 && index < 120 }); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
