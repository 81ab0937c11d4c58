package source

import (
	"time"
)

// readSize holds any datagram, and keeps a fast pipe's system calls few.
const readSize = 128 << 10

// A timedReader lets its owner wait for an input with a time limit.
//
// A Read cannot be interrupted, so one that has a limit runs on a goroutine of its
// own, and may outlast the limit. Its result is then kept for the next wait.
type timedReader struct {
	input   *Input
	pending chan readResult // nil unless a goroutine is reading
	arrived readResult      // what Read gives before it goes to the input again
	buffer  []byte
}

type readResult struct {
	data []byte
	err  error
}

// await reports whether the next Read may go ahead. It waits for that up to a
// limit, of which 0 means that Read itself may wait.
func (t *timedReader) await(limit time.Duration) bool {
	if t.input.Stored || len(t.arrived.data) > 0 {
		return true
	}
	if limit == 0 && t.pending == nil {
		if t.input.Datagrams {
			// A scanner may offer less room than a datagram needs.
			t.arrived = t.readIntoBuffer()
		}
		return true
	}
	if t.pending == nil {
		result := make(chan readResult, 1)
		t.pending = result
		go func() { result <- t.readIntoBuffer() }()
	}
	var timeout <-chan time.Time
	if limit > 0 {
		timer := time.NewTimer(limit)
		defer timer.Stop()
		timeout = timer.C
	}
	select {
	case t.arrived = <-t.pending:
		t.pending = nil
		return true
	case <-timeout:
		return false
	}
}

func (t *timedReader) readIntoBuffer() readResult {
	if t.buffer == nil {
		t.buffer = make([]byte, readSize)
	}
	n, err := ReadSome(t.input, t.buffer)
	return readResult{t.buffer[:n], err}
}

func (t *timedReader) Read(p []byte) (int, error) {
	if len(t.arrived.data) == 0 && t.arrived.err == nil {
		return ReadSome(t.input, p)
	}
	n := copy(p, t.arrived.data)
	t.arrived.data = t.arrived.data[n:]
	if len(t.arrived.data) > 0 {
		return n, nil
	}
	err := t.arrived.err
	t.arrived.err = nil
	return n, err
}
