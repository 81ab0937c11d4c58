package armor

import (
	"errors"
	"io"
)

// batchBytes is how much data goes into one write to the destination. Its text
// fits a level 2 cache.
const batchBytes = 2048 * maxLineBytes

var errClosed = errors.New("armor: the writer is closed")

type writer struct {
	dst      io.Writer
	text     []byte // not yet written
	position int
	started  bool
	err      error
}

// NewWriter returns a writer that writes its data to dst as armor.
//
// It holds nothing back, so a live stream needs no flush: each Write ends its
// last line, however short. Put a [bufio.Writer] in front of it if the writes
// are tiny. Close writes the closing line, and does not close dst. After an
// error from dst, every call returns that error.
func NewWriter(dst io.Writer) io.WriteCloser {
	return &writer{dst: dst, text: []byte(beginLine)}
}

func (w *writer) Write(p []byte) (n int, err error) {
	for n < len(p) && w.err == nil {
		batch := p[n:min(n+batchBytes, len(p))]
		for at := 0; at < len(batch); at += maxLineBytes {
			w.appendLine(batch[at:min(at+maxLineBytes, len(batch))])
		}
		w.send()
		if w.err == nil {
			n += len(batch)
		}
	}
	return n, w.err
}

func (w *writer) appendLine(data []byte) {
	text := append(w.text, lineMark)
	start := len(text)
	text = header{length: len(data), first: !w.started, position: w.position}.appendTo(text)
	text = encoding.AppendEncode(text, data)
	sum := checksum(text[start:])
	w.text = append(text, sum[0], sum[1], sum[2], sum[3], '\n')
	w.position = (w.position + len(data)) % positionModulus
	w.started = true
}

func (w *writer) send() {
	n, err := w.dst.Write(w.text)
	if err == nil && n < len(w.text) {
		err = io.ErrShortWrite
	}
	w.text = w.text[:0]
	w.err = err
}

func (w *writer) Close() error {
	if w.err == errClosed {
		return nil
	}
	if w.err != nil {
		return w.err
	}
	w.text = append(w.text, endLine...)
	w.send()
	if w.err != nil {
		return w.err
	}
	w.err = errClosed
	return nil
}
