// Package tape decrypts a wire as it arrives and keeps the recent part of it,
// ciphertext and plaintext side by side.
//
// Any range decrypts from the window before it, so what arrives is cut into
// pieces that the cores share. The owner reads the source, takes the pieces in
// order with Advance, and releases what it no longer needs.
package tape

import (
	"io"

	"github.com/sssc/sssc/internal/feedback"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/parallel"
)

const (
	// A piece is long enough to repay waking a core, and short enough that its
	// two copies stay in the cache.
	minPiece = 16 << 10
	maxPiece = 64 << 10

	// Reads grow while the source fills them, so a small stream gets small buffers.
	minRead = 1 << 10
	maxRead = 128 << 10

	// readsPerBuffer is how many reads the buffers have room for. When they are full,
	// the owner must wait for all pieces to be decrypted, so that should be rare.
	readsPerBuffer = 32

	wordSize = 4
	// history is how much earlier wire it takes to decrypt from any byte: the start of
	// the word that holds the byte, and a window before that.
	history = keys.Window + wordSize
)

// A Tape addresses the wire by byte position. It is not safe for
// concurrent use.
type Tape struct {
	// NewInspector, if set before any wire arrives, makes an Inspector for each
	// piece that can be under way at once.
	NewInspector func() Inspector

	cipher          *keys.Cipher
	wire, plaintext []byte // of equal capacity
	base            int64  // the position of wire[0]
	start           int64  // the position of the first byte that arrived
	ready           int64  // plaintext is there up to here
	released        int64  // the owner needs nothing before here
	readSize        int
	queue           *parallel.Queue[*piece]
	spare           []*piece
}

// An Inspector does more work on a long piece, on the core that decrypted it.
type Inspector interface {
	// Inspect is given a piece, on any goroutine.
	Inspect(View)
	// Deliver follows on the owner's goroutine, as that piece becomes ready.
	Deliver()
}

// New returns an empty tape. Its first window of plaintext is meaningless.
func New(cipher *keys.Cipher) *Tape {
	t := &Tape{
		cipher:   cipher,
		readSize: minRead,
		queue:    parallel.NewQueue[*piece](4 + 6*parallel.Workers()),
	}
	t.Reset(0)
	return t
}

// Reset empties the tape and keeps its buffers. The next byte gets the given position.
func (t *Tape) Reset(at int64) {
	t.drain()
	var zeros [history]byte
	t.wire = append(t.wire[:0], zeros[:]...)
	if len(t.plaintext) < cap(t.wire) {
		t.plaintext = make([]byte, cap(t.wire))
	}
	t.base = at - history
	t.start, t.ready, t.released = at, at, at
}

// End returns how many bytes have arrived.
func (t *Tape) End() int64 { return t.base + int64(len(t.wire)) }

// Ready returns how many bytes are decrypted.
func (t *Tape) Ready() int64 { return t.ready }

// View returns the part of the tape that is ready. It is valid until more arrives.
func (t *Tape) View() View {
	n := t.ready - t.base
	return View{t.wire[:n], t.plaintext[:n], t.base}
}

// Release lets the tape forget what lies before a position that is ready.
func (t *Tape) Release(before int64) { t.released = max(t.released, before) }

// Feed appends a copy of p.
func (t *Tape) Feed(p []byte) {
	copy(t.space(len(p), 2*len(p)), p)
	t.commit(len(p))
}

// Fill appends what one Read of r gives.
func (t *Tape) Fill(r io.Reader) (int, error) {
	// A short stream gets only as much room as has arrived so far. A longer one gets
	// the full size at once, since growing by steps would leave megabytes of garbage.
	headroom := readsPerBuffer * t.readSize
	if arrived := t.End() - t.start; arrived < int64(headroom/4) {
		headroom = max(int(arrived), t.readSize)
	}
	n, err := r.Read(t.space(t.readSize, headroom))
	t.commit(n)
	if n == t.readSize {
		t.readSize = min(2*n, maxRead)
	}
	return n, err
}

// WantsMore reports whether a Fill now would keep other cores busy. Such a Fill
// leaves a View valid.
func (t *Tape) WantsMore() bool {
	return t.queue.Room() >= maxRead/maxPiece && t.free() >= t.readSize && t.readSize == maxRead && t.queue.Shared()
}

// Advance makes more plaintext ready. It reports false if all of it was ready already.
func (t *Tape) Advance() bool {
	if t.queue.Len() == 0 {
		return false
	}
	p := t.queue.Pop()
	t.ready += int64(len(p.dst))
	if p.isInspected() {
		p.inspector.Deliver()
	}
	p.dst, p.src = nil, nil
	t.spare = append(t.spare, p)
	return true
}

func (t *Tape) drain() {
	for t.Advance() {
	}
}

func (t *Tape) free() int { return cap(t.wire) - len(t.wire) }

// space returns room for n bytes after the end of the wire. When the buffers are full,
// it moves what is still needed to their front. It then leaves at least headroom bytes
// free, and at least as many as it moved, which keeps the total copying linear.
func (t *Tape) space(n, headroom int) []byte {
	if t.free() < n {
		t.drain()
		drop := max(int(t.released-history-t.base), 0)
		keptWire, keptPlaintext := t.wire[drop:], t.plaintext[drop:len(t.wire)]
		if need := len(keptWire) + max(len(keptWire), headroom); need > cap(t.wire) {
			need += need / 4
			t.wire, t.plaintext = make([]byte, need), make([]byte, need)
		}
		t.wire = append(t.wire[:0], keptWire...)
		copy(t.plaintext, keptPlaintext)
		t.base += int64(drop)
	}
	return t.wire[len(t.wire) : len(t.wire)+n]
}

// commit queues the decryption of the n bytes after the end of the wire.
func (t *Tape) commit(n int) {
	size := min(max(n/2, minPiece), maxPiece)
	for n > 0 {
		if t.queue.Room() == 0 {
			t.Advance()
		}
		from, length := len(t.wire), min(n, size)
		lead := keys.Window
		if t.cipher.Unit() == 8*wordSize {
			lead += int(t.End() % wordSize)
		}
		t.wire = t.wire[:from+length]
		p := t.newPiece()
		p.dst = t.plaintext[from : from+length]
		p.src = t.wire[from-lead:]
		p.at = t.base + int64(from)
		t.queue.Push(p)
		n -= length
	}
}

func (t *Tape) newPiece() *piece {
	if n := len(t.spare); n > 0 {
		p := t.spare[n-1]
		t.spare = t.spare[:n-1]
		return p
	}
	p := &piece{stream: t.cipher.Decrypter()}
	if t.NewInspector != nil && t.queue.Shared() {
		p.inspector = t.NewInspector()
	}
	return p
}

// A piece decrypts the last len(dst) bytes of src into dst. The rest of src is the
// wire before them: a window, and then the start of the word, if an earlier piece
// ended in the middle of one.
type piece struct {
	stream    *feedback.Stream
	dst, src  []byte
	at        int64     // the position of dst
	inspector Inspector // or nil
	discard   [wordSize]byte
}

func (p *piece) isInspected() bool { return p.inspector != nil && len(p.dst) >= minPiece }

func (p *piece) Run() {
	lead := len(p.src) - len(p.dst)
	p.stream.Reset(p.src[:keys.Window])
	if begun := p.src[keys.Window:lead]; len(begun) > 0 {
		p.stream.XORKeyStream(p.discard[:len(begun)], begun)
	}
	p.stream.XORKeyStream(p.dst, p.src[lead:])
	if p.isInspected() {
		p.inspector.Inspect(View{p.src[lead:], p.dst, p.at})
	}
}
