package agekey

import (
	"fmt"
	"time"
)

const (
	maxFailures = 16
	// A failure is forgiven in time, so that a burst of forgeries does not shut a
	// receiver that runs for years.
	forgiveAfter = time.Minute
)

// A budget bounds the slow work of scrypt that forged envelopes can cause. The zero value
// is a full one.
type budget struct {
	clearAt time.Time // when every failure will have been forgiven
}

// check returns an error unless the budget could bear a failure of this cost.
func (b *budget) check(cost int) error {
	if time.Until(b.clearAt) > time.Duration(maxFailures-cost)*forgiveAfter {
		return fmt.Errorf("%w: each try takes a second, and too many have failed; to try this stream, cut off the input before it", ErrTooMuchWork)
	}
	return nil
}

func (b *budget) charge(cost int) {
	owed := max(time.Until(b.clearAt), 0)
	b.clearAt = time.Now().Add(owed + time.Duration(cost)*forgiveAfter)
}
