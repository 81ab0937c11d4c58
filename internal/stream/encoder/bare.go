package encoder

import (
	"io"
	"slices"

	"github.com/sssc/sssc/internal/feedback"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/bare"
)

// bareChunk is the most that a bareFormat encrypts for one Write of its own.
const bareChunk = 64 << 10

// A bareFormat writes an IV and then ciphertext. It holds no plaintext back.
type bareFormat struct {
	dst    io.Writer
	stream *feedback.Stream
	wire   []byte // starts as the IV, which goes out with the first ciphertext
}

func newBare(dst io.Writer, key *keys.Key) *bareFormat {
	suite := bare.NewSuite(key, keys.BareFormat)
	f := &bareFormat{dst: dst, stream: suite.Encrypter(), wire: suite.NewIV()}
	f.stream.Reset(f.wire)
	return f
}

func (f *bareFormat) write(p []byte) (n int, err error) {
	for chunk := range slices.Chunk(p, bareChunk) {
		from := len(f.wire)
		f.wire = slices.Grow(f.wire, len(chunk))[:from+len(chunk)]
		f.stream.XORKeyStream(f.wire[from:], chunk)
		if err := f.flush(); err != nil {
			return n, err
		}
		n += len(chunk)
	}
	return n, nil
}

func (f *bareFormat) readFrom(r io.Reader) (n int64, readErr, writeErr error) {
	buffer := make([]byte, copySize)
	for readErr == nil && writeErr == nil {
		var got int
		got, readErr = r.Read(buffer)
		got, writeErr = f.write(buffer[:got])
		n += int64(got)
	}
	if readErr == io.EOF {
		readErr = nil
	}
	return n, readErr, writeErr
}

func (*bareFormat) sendDue() error { return nil }

func (f *bareFormat) flush() error {
	wire := f.wire
	f.wire = f.wire[:0]
	return WriteAll(f.dst, wire)
}

func (f *bareFormat) close() error { return f.flush() }
