package transfer

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/sssc/sssc/transfer/internal/piece"
)

const (
	defaultPieceSize = 1024
	defaultRepair    = 0.15
)

// OneWayOptions are the settings of a OneWaySender. Nil means the defaults. Passes add
// up only if they have the same files, PieceSize and share of parity.
type OneWayOptions struct {
	// PieceSize is a multiple of 64 bytes, up to 4,096. The default, 1,024, fits a
	// datagram under every kind of key.
	PieceSize int

	// Repair is the share of parity, from 0.01 to 2. The default is 0.15. It repairs an
	// outage of up to Repair/(1+Repair) of a pass.
	Repair float64

	// Outage, if set, raises the share of parity, and slows a short transfer, so that
	// one outage of this length is survived. It needs Rate.
	Outage time.Duration

	// Rate is the most bytes a second that the stream takes. The sender does not keep
	// to it: the wire has to.
	Rate float64

	// Passes is how many times each transfer is sent, by default once.
	Passes int

	// Heartbeat, if set, has the sender say this often that it is alive, and which
	// transfer was its latest. It is from 10 ms to 1 h.
	Heartbeat time.Duration
}

// RecordSize returns the length of the sender's Write of a piece. Make that the
// FrameSize of the stream, so that a lost frame costs one piece and not two.
func (o *OneWayOptions) RecordSize() int {
	return o.withDefaults().PieceSize + piece.Overhead
}

func (o *OneWayOptions) withDefaults() OneWayOptions {
	opts := *cmp.Or(o, new(OneWayOptions))
	opts.PieceSize = cmp.Or(opts.PieceSize, defaultPieceSize)
	opts.Repair = cmp.Or(opts.Repair, defaultRepair)
	opts.Passes = cmp.Or(opts.Passes, 1)
	return opts
}

func (o *OneWayOptions) check() error {
	switch {
	case !(o.Repair >= 0.01 && o.Repair <= 2):
		return fmt.Errorf("the share of parity is from 0.01 to 2, and not %v", o.Repair)
	case o.Passes < 0 || o.Outage < 0:
		return errors.New("neither the passes nor the outage can be negative")
	case o.Outage > 0 && (!(o.Rate > 0) || math.IsInf(o.Rate, 0)):
		return errors.New("an outage can be planned for only at a known rate")
	case o.Heartbeat != 0 && (o.Heartbeat < 10*time.Millisecond || o.Heartbeat > time.Hour):
		return fmt.Errorf("the heartbeat is from 10 ms to 1 h, and not %v", o.Heartbeat)
	}
	_, err := piece.NewPlan(piece.Shape{PieceSize: o.PieceSize, Share: 1, ListLength: 1})
	return err
}
