package transfer_test

import (
	"math"
	"net"
	"testing"

	"github.com/sssc/sssc/transfer"
)

func TestAReceiverThatStaysUpReportsEachFileOnce(t *testing.T) {
	from := threeFiles().writeTo(t, t.TempDir())
	r := &receiver{dir: t.TempDir()}
	folder := r.open()
	defer folder.Close()
	receiveUpTo := func(limit int) error {
		batch, _ := batchOf(t, from)
		a, b := net.Pipe()
		defer b.Close()
		go batch.Send(t.Context(), &tappedConn{Conn: a, limit: limit})
		return folder.Receive(t.Context(), b)
	}
	if receiveUpTo(250_000) == nil {
		t.Fatal("a broken copy ended well")
	}
	check(t, receiveUpTo(math.MaxInt))
	if got := r.of(transfer.EventFile); len(got) != 3 {
		t.Errorf("got %d reports of three files", len(got))
	}

	// The same files, sent afresh, are another batch.
	check(t, receiveUpTo(math.MaxInt))
	if got := r.of(transfer.EventFile); len(got) != 6 {
		t.Errorf("got %d reports of two batches of three files", len(got))
	}
}
