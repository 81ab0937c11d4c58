package source

import (
	"io"
	"time"
)

// A Buffer takes wire bytes straight from a reader.
type Buffer interface {
	Fill(io.Reader) (int, error)
	// WantsMore reports whether more wire now would keep other cores busy.
	WantsMore() bool
}

// A Wire reads an Input from front to back, and keeps the clocks of a live one.
// The clocks run only while the Wire waits, so a slow consumer cannot run them out.
type Wire struct {
	input     *Input
	reader    timedReader
	idleLimit time.Duration
	err       error // held back until what came before it is dealt with

	progress int64         // the latest Wait.Progress
	idle     time.Duration // since that last changed
	silent   time.Duration // since then, or since bytes came that may be part of a frame
}

// NewWire returns a Wire that ends when its input does. If idleLimit is not 0, it
// also ends once there has been progress, and then none for that long.
func NewWire(input *Input, idleLimit time.Duration) *Wire {
	return &Wire{input: input, reader: timedReader{input: input}, idleLimit: idleLimit}
}

// ReadAhead overlaps reading with decryption. It leaves a live wire alone, where
// a read could hold up plaintext that is ready.
func (w *Wire) ReadAhead(to Buffer) {
	for w.input.Stored && w.err == nil && to.WantsMore() {
		_, w.err = to.Fill(&w.reader)
	}
}

// Fill gives a buffer more wire, or waits for some. A nil result means that the
// caller should look at the buffer, and call again if it needs more. The errors are
// those of Frames.Next. unexplained is how much of the wire so far is in no frame.
func (w *Wire) Fill(to Buffer, wait Wait, unexplained int64) error {
	if wait.Never {
		return ErrNotReady
	}
	if w.err != nil {
		return w.takeError()
	}
	if wait.Progress != w.progress {
		w.progress = wait.Progress
		w.idle = 0
		w.silent = 0
	}
	limit, err := w.timeLeft(wait.Patience)
	if err != nil {
		return err
	}
	began := time.Now()
	isReady := w.reader.await(limit)
	waited := time.Since(began)
	w.idle += waited
	w.silent += waited
	if !isReady {
		return nil
	}
	_, w.err = to.Fill(&w.reader)
	if wait.Patience == 0 || unexplained <= 2*int64(wait.LongestFrame) {
		w.silent = 0
	}
	return nil
}

// takeError gives an error once, so that the caller can try again. The end stays.
func (w *Wire) takeError() error {
	err := w.err
	if err != io.EOF {
		w.err = nil
	}
	return err
}

// timeLeft returns how long the next wait may take, or 0 for no limit. If a limit
// is reached already, it returns what that means.
func (w *Wire) timeLeft(patience time.Duration) (time.Duration, error) {
	var left time.Duration
	if patience > 0 {
		left = patience - w.silent
		if left <= 0 {
			return 0, ErrSilence
		}
	}
	if w.idleLimit == 0 || w.progress == 0 {
		return left, nil
	}
	untilIdle := w.idleLimit - w.idle
	if untilIdle <= 0 {
		w.err = io.EOF
		return 0, io.EOF
	}
	if left == 0 || untilIdle < left {
		left = untilIdle
	}
	return left, nil
}

// rewind goes back to offset 0 of an input that has Rewind. It reports whether it could,
// which it cannot while an error of the input is yet to be passed on.
func (w *Wire) rewind() bool {
	if w.err != nil && w.err != io.EOF || w.input.Rewind() != nil {
		return false
	}
	w.err = nil
	return true
}
