package transfer_test

import (
	"errors"
	"testing"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/transfer"
	"github.com/sssc/sssc/transfer/internal/piece"
)

func TestATransferOverTheLimitIsRefusedBeforeAFileIsRead(t *testing.T) {
	from := tree{"a": "a", "b": "b"}.writeTo(t, t.TempDir())
	opts := &transfer.BatchOptions{
		OnProgress: func(p transfer.Progress) {
			if p.Preparing {
				t.Errorf("a file was read: %+v", p)
			}
		},
		OnEvent: func(e transfer.Event) { t.Errorf("a file was tried: %+v", e) },
	}
	batch := keys.Must(transfer.NewBatch(t.Context(), []string{from}, opts))
	batch.Inflate(100 << 30)
	if err := new(recording).send(batch, nil); !errors.Is(err, piece.ErrTooLarge) {
		t.Errorf("got %v", err)
	}
}
