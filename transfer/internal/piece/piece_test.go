package piece

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"
)

// An outage of LongestOutage must take no more of a column than it has parity, wherever it
// begins. It must also be as long as the share promises.
func TestEveryOutageWithinTheBoundCanBeRebuilt(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		shape := Shape{PieceSize: 64, Share: 1 + random.IntN(MaxShare), ListLength: 1 + random.Int64N(1<<random.IntN(16)), DataLength: random.Int64N(1 << random.IntN(19))}
		plan, err := NewPlan(shape)
		if err != nil {
			t.Fatal(err)
		}
		order := slices.Collect(plan.Order())
		for i, index := range slices.Sorted(slices.Values(order)) {
			if index != int64(i) || len(order) != int(plan.Total()) {
				t.Fatalf("%+v: a pass does not have each piece once", shape)
			}
		}
		outage := int(plan.LongestOutage())
		if promised := len(order)*shape.Share/(10000+shape.Share) - 1; outage < promised {
			t.Fatalf("%+v: an outage of %d is repaired, and %d promised", shape, outage, promised)
		}
		for _, section := range []Section{plan.List, plan.Files} {
			lost := make([]int, section.Columns)
			for slot, index := range order {
				if slot >= outage && section.Holds(order[slot-outage]) {
					lost[section.Column(order[slot-outage]-section.First)]--
				}
				if !section.Holds(index) {
					continue
				}
				column := section.Column(index - section.First)
				lost[column]++
				if lost[column] > section.ParityRows {
					t.Fatalf("%+v: the outage that ends at %d takes too much", shape, slot)
				}
			}
		}
	}
}

func scanAll(stream []byte, step int) (records []any) {
	s := Scanner{
		OnPiece: func(p Piece) {
			p.Payload = bytes.Clone(p.Payload)
			records = append(records, p)
		},
		OnStatus: func(s Status) { records = append(records, s) },
	}
	for chunk := range slices.Chunk(stream, step) {
		s.Feed(chunk)
	}
	s.End()
	return records
}

var (
	examplePiece  = Piece{Origin{1, 2, ID{3}}, Shape{64, 1500, 70, 1 << 33}, 5, bytes.Repeat([]byte{marker}, 64)}
	exampleStatus = Status{Origin{1, 2, ID{3}}, Sent, 5 * time.Second}
)

func TestRecordsAreFoundAfterAGapAnywhere(t *testing.T) {
	record := examplePiece.Append(nil)
	unknown := endRecord(beginRecord(nil, 99, originLength, Origin{}), 0)
	for cut := range record {
		stream := slices.Concat(record[:cut], unknown, exampleStatus.Append(nil), record[cut+1:], record)
		if got := scanAll(stream, 1+cut); !reflect.DeepEqual(got, []any{exampleStatus, examplePiece}) {
			t.Fatalf("with a gap at %d, got %+v", cut, got)
		}
	}
}

func FuzzScanner(f *testing.F) {
	f.Add(exampleStatus.Append(examplePiece.Append(nil)), uint8(7))
	f.Fuzz(func(t *testing.T, stream []byte, step uint8) {
		if whole, stepped := scanAll(stream, len(stream)+1), scanAll(stream, int(step)+1); !reflect.DeepEqual(whole, stepped) {
			t.Fatalf("read whole it has %+v, and in steps %+v", whole, stepped)
		}
	})
}

func FuzzShape(f *testing.F) {
	f.Add(examplePiece.Shape.Append(nil))
	f.Fuzz(func(t *testing.T, encoded []byte) {
		plan, err := NewPlan(DecodeShape(append(encoded, make([]byte, ShapeLength)...)))
		if err == nil && (plan.Total() > MaxPieces || plan.Files.Data*int64(plan.PieceSize) < plan.DataLength || plan.LongestOutage() < 1) {
			t.Fatalf("%+v was accepted", plan)
		}
	})
}
