package transfer

// The messages of a transfer on a connection. docs/reference/transfer-format.md defines them.

import (
	"bufio"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"strings"
	"time"
)

// Each end's first bytes. They differ, so that two senders notice each other.
const (
	senderGreeting   = "sssc-send/1\n"
	receiverGreeting = "sssc-recv/1\n"
)

// The first byte of a reply. The receiver replies once to each entry of the list,
// and once more to each file that it has asked for.
const (
	replyWant    = 1 // send the file
	replyResume  = 2 // send the rest of it
	replyStored  = 3
	replyExisted = 4
	replyFailed  = 5
	replyEnd     = 6 // follows the last reply
	replyRun     = 7 // stands for several replies to the list
)

// maxText bounds a name or a reason in a message.
const maxText = 8192

func protocolError(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrProtocol, fmt.Sprintf(format, args...))
}

// A reply is the receiver's word on an entry.
type reply struct {
	kind    byte
	held    int64             // for replyResume: how many bytes the receiver has
	heldSum [sha256.Size]byte // and their hash
	outcome outcome           // for replyStored, replyExisted and replyFailed
}

func replyOf(result outcome) reply {
	switch {
	case result.failed:
		return reply{kind: replyFailed, outcome: result}
	case result.existed:
		return reply{kind: replyExisted, outcome: result}
	}
	return reply{kind: replyStored, outcome: result}
}

func (r reply) asksForData() bool { return r.kind == replyWant || r.kind == replyResume }

// A messageWriter gathers messages until Flush, which returns any error.
type messageWriter struct{ *bufio.Writer }

func (w messageWriter) number(n int64) {
	w.Write(binary.AppendUvarint(w.AvailableBuffer(), uint64(n)))
}

func (w messageWriter) text(s string) {
	s = s[:min(len(s), maxText)]
	w.number(int64(len(s)))
	w.WriteString(s)
}

func (w messageWriter) reply(r reply) {
	w.WriteByte(r.kind)
	switch r.kind {
	case replyResume:
		w.number(r.held)
		w.Write(r.heldSum[:])
	case replyStored, replyExisted:
		w.text(r.outcome.storedAs)
		w.text(r.outcome.reason)
	case replyFailed:
		w.text(r.outcome.reason)
	}
}

// A messageReader reads messages, among which the connection has no right to end.
type messageReader struct{ *bufio.Reader }

func unexpectedEnd(err error) error {
	if err == io.EOF {
		return io.ErrUnexpectedEOF
	}
	return err
}

func (r messageReader) fill(p []byte) error {
	_, err := io.ReadFull(r, p)
	return unexpectedEnd(err)
}

// greeting stops at the first wrong byte, since a stranger may never send enough of them.
func (r messageReader) greeting(want string) error {
	for i := range len(want) {
		got, err := r.ReadByte()
		if err != nil {
			return unexpectedEnd(err)
		}
		if got == want[i] {
			continue
		}
		seen := want[:i] + string(got)
		switch {
		case strings.HasPrefix(senderGreeting, seen):
			return protocolError("it is a sender too")
		case strings.HasSuffix(want[:i], "/"):
			return protocolError("it has another version of the protocol")
		}
		return protocolError("it is neither a sender nor a receiver of files")
	}
	return nil
}

// number reads a varint, which must be no more than limit.
func (r messageReader) number(limit int64) (int64, error) {
	// Nine bytes of seven bits hold any int64 that is not negative.
	const maxShift = 9 * 7
	var n int64
	for shift := 0; shift < maxShift; shift += 7 {
		b, err := r.ReadByte()
		if err != nil {
			return 0, unexpectedEnd(err)
		}
		n |= int64(b&0x7f) << shift
		if n > limit {
			return 0, protocolError("it sent a length of %d or more, where the most is %d", n, limit)
		}
		if b < 0x80 {
			return n, nil
		}
	}
	return 0, protocolError("it sent a number that is too long")
}

func (r messageReader) text() (string, error) {
	length, err := r.number(maxText)
	if err != nil {
		return "", err
	}
	text := make([]byte, length)
	err = r.fill(text)
	return string(text), err
}

func (r messageReader) reply() (reply, error) {
	kind, err := r.ReadByte()
	if err != nil {
		return reply{}, unexpectedEnd(err)
	}
	got := reply{kind: kind}
	switch kind {
	case replyWant, replyEnd:
		return got, nil
	case replyResume:
		got.held, err = r.number(math.MaxInt64)
		if err != nil {
			return got, err
		}
		err = r.fill(got.heldSum[:])
		return got, err
	case replyStored, replyExisted:
		got.outcome.existed = kind == replyExisted
		got.outcome.storedAs, err = r.text()
		if err != nil {
			return got, err
		}
		got.outcome.reason, err = r.text()
		return got, err
	case replyFailed:
		got.outcome.failed = true
		got.outcome.reason, err = r.text()
		return got, err
	}
	return got, protocolError("it sent a reply of the unknown kind %d", kind)
}

// interrupt makes every Read and Write of a connection fail at once.
func interrupt(conn net.Conn) { conn.SetDeadline(time.Unix(1, 0)) }

// whileAlive runs an exchange on a connection, which the end of ctx interrupts.
func whileAlive(ctx context.Context, conn net.Conn, exchange func() error) error {
	stop := context.AfterFunc(ctx, func() { interrupt(conn) })
	defer stop()
	err := exchange()
	if err != nil && !errors.Is(err, ErrIncomplete) && ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}
