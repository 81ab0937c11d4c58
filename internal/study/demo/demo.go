// Package demo sends one message over one faulty line in three ways, and lays
// out what arrives side by side.
package demo

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"errors"
	"io"
	"slices"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/bare"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
)

// A Result is what arrived by each way. The three are as long as the message,
// with the bytes that did not arrive in their places.
type Result struct {
	Message
	cipher            sssc.Cipher
	flip, drop        int // the message's bytes that the line hits
	bare, sealed, ctr []fate
	events            []sssc.Event
}

// A fate is what became of one byte.
type fate byte

const (
	right fate = iota
	wrong
	missing
)

// Run sends the message, under fresh keys.
func Run(m Message, cipher sssc.Cipher) (*Result, error) {
	key, err := sssc.GenerateKey(cipher, nil)
	if err != nil {
		return nil, err
	}
	r := &Result{Message: m, cipher: cipher, flip: len(m.data) / 8, drop: len(m.data) * 9 / 16}
	return r, errors.Join(r.sendBare(key), r.sendSealed(key), r.sendCTR())
}

// line is the noisy line. It hits the same bytes of the message on each wire.
func (r *Result) line(wire []byte, wirePosition func(int) int) []byte {
	wire[wirePosition(r.flip)] ^= 0x10
	return slices.Delete(wire, wirePosition(r.drop), wirePosition(r.drop)+1)
}

// compare says what became of each byte of the message, given an output in which
// the dropped byte has left no gap.
func (r *Result) compare(output []byte) []fate {
	fates := make([]fate, len(r.data))
	for i, b := range slices.Insert(output, r.drop, 0) {
		if b != r.data[i] {
			fates[i] = wrong
		}
	}
	fates[r.drop] = missing
	return fates
}

func (r *Result) sendBare(key *sssc.Key) error {
	var wire bytes.Buffer
	w, err := sssc.NewWriter(&wire, key, &sssc.WriterOptions{Bare: true})
	if err != nil {
		return err
	}
	w.Write(r.data)
	if err := w.Close(); err != nil {
		return err
	}
	output, err := receive(r.line(wire.Bytes(), func(at int) int { return bare.IVSize + at }), key, sssc.ReaderOptions{Bare: true})
	if err != nil {
		return err
	}
	r.bare = r.compare(output)
	return nil
}

// frameSize is the shortest frame that fills a shard of parity.
const frameSize = 64

func (r *Result) sendSealed(key *sssc.Key) error {
	var wire bytes.Buffer
	w, err := sssc.NewWriter(&wire, key, &sssc.WriterOptions{FrameSize: frameSize, Repair: 0.1})
	if err != nil {
		return err
	}
	w.Write(r.data)
	if err := w.Close(); err != nil {
		return err
	}
	positions, err := wirePositions(wire.Bytes(), key, r.flip, r.drop)
	if err != nil {
		return err
	}
	opts := sssc.ReaderOptions{OnEvent: func(e sssc.Event) { r.events = append(r.events, e) }}
	output, err := receive(r.line(wire.Bytes(), func(at int) int { return positions[at] }), key, opts)
	if err != nil {
		return err
	}
	r.sealed = make([]fate, len(r.data))
	for i, b := range r.data {
		if i >= len(output) {
			r.sealed[i] = missing
		} else if output[i] != b {
			r.sealed[i] = wrong
		}
	}
	return nil
}

// wirePositions returns where some bytes of the message stand in a sealed stream.
func wirePositions(wire []byte, key *sssc.Key, offsets ...int) (map[int]int, error) {
	frames, err := codec.New(keys.From(key), "sealed")
	if err != nil {
		return nil, err
	}
	positions, scanner := make(map[int]int), frames.NewScanner(frame.ScanOptions{})
	scanner.Feed(wire)
	for f, ok := scanner.Next(); ok; f, ok = scanner.Next() {
		for _, at := range offsets {
			if uint64(at) >= f.Offset && uint64(at) < f.Next().Offset {
				positions[at] = int(f.WireOffset) + frame.RestartSize + at - int(f.Offset)
			}
		}
	}
	return positions, nil
}

func receive(wire []byte, key *sssc.Key, opts sssc.ReaderOptions) ([]byte, error) {
	reader, err := sssc.NewReader(bytes.NewReader(wire), key, &opts)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(reader)
}

func (r *Result) sendCTR() error {
	key, iv := make([]byte, 16), make([]byte, aes.BlockSize)
	rand.Read(key)
	block, err := aes.NewCipher(key)
	if err != nil {
		return err
	}
	wire := bytes.Clone(r.data)
	cipher.NewCTR(block, iv).XORKeyStream(wire, wire)
	wire = r.line(wire, func(at int) int { return at })
	cipher.NewCTR(block, iv).XORKeyStream(wire, wire)
	r.ctr = r.compare(wire)
	return nil
}
