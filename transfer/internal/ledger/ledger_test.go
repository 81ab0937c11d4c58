package ledger

import (
	"bytes"
	"testing"
	"time"

	"github.com/sssc/sssc/transfer/internal/piece"
)

func TestTheOldestAreForgottenAndTheRestComeBack(t *testing.T) {
	idOf := func(n int) piece.ID { return piece.ID{byte(n), byte(n >> 8)} }
	written := Ledger{Heartbeat: 5 * time.Second}
	for n := range MaxFinished + 1 {
		written.Finish(idOf(n), n%2 == 1)
		written.Advance(uint64(n), uint32(n))
	}
	l, err := Decode(written.Encode())
	if err != nil || l.Heartbeat != written.Heartbeat {
		t.Fatalf("got %+v and %v", l, err)
	}
	for n := range MaxFinished + 1 {
		if isFinished, isFlawed := l.Finished(idOf(n)); isFinished != (n > 0) || isFlawed != (n%2 == 1) {
			t.Fatalf("transfer %d: finished %v, flawed %v", n, isFinished, isFlawed)
		}
		if number, isKnown := l.Latest(uint64(n)); isKnown != (n > MaxFinished-maxRuns) || isKnown && number != uint32(n) {
			t.Fatalf("run %d: known %v, at %d", n, isKnown, number)
		}
	}
}

func FuzzDecode(f *testing.F) {
	var example Ledger
	example.Finish(piece.ID{1}, true)
	example.Advance(2, 3)
	f.Add(example.Encode())
	f.Fuzz(func(t *testing.T, file []byte) {
		l, err := Decode(file)
		if err != nil {
			return
		}
		if again, err := Decode(l.Encode()); err != nil || !bytes.Equal(again.Encode(), l.Encode()) {
			t.Fatalf("%+v came back as %+v and %v", l, again, err)
		}
	})
}
