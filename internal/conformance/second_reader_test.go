package conformance

// A second reader, which follows docs/reference/formats.md line by line and uses nothing
// of this module. It is slow, and wants the whole wire at once.

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// A reading is all that comes of reading a wire.
type reading struct {
	Output  string   `json:"output"`
	Events  []string `json:"events"`  // "kind offset length", with no offset for noise
	Outcome string   `json:"outcome"` // whole, damaged, no-stream or newer
}

func (r *reading) report(kind string, offset, length uint64) {
	if kind == "noise" {
		r.Events = append(r.Events, fmt.Sprint("noise ", length))
	} else {
		r.Events = append(r.Events, fmt.Sprint(kind, " ", offset, " ", length))
	}
	r.Outcome = "whole"
	harm := 0
	for _, e := range r.Events {
		if strings.HasPrefix(e, "resumed") {
			harm--
		} else if !strings.HasPrefix(e, "new-stream") {
			harm++
		}
	}
	if harm > 0 {
		r.Outcome = "damaged"
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type secondReader struct {
	cipher string
	unit   int
	secret []byte
}

func newSecondReader(keyFile []byte) secondReader {
	fields := map[string]string{}
	for line := range strings.Lines(string(keyFile)) {
		line, _, _ = strings.Cut(line, "#")
		name, value, _ := strings.Cut(line, ":")
		fields[name] = strings.TrimSpace(value)
	}
	s := secondReader{fields["cipher"], must(strconv.Atoi(fields["unit"])), must(hex.DecodeString(fields["secret"]))}
	check := sha256.Sum256(fmt.Appendf(nil, "sssc/key/%s/%s/%d/%s", s.version(), s.cipher, s.unit, s.secret))
	if fields["sssc-key"] != s.version() || fields["check"] != hex.EncodeToString(check[:4]) {
		panic("bad key file")
	}
	return s
}

func (s secondReader) version() string {
	if s.cipher == "aes-gcm" {
		return "2"
	}
	return "1"
}

func (s secondReader) workingKey(format, purpose string, size int) []byte {
	return must(hkdf.Key(sha256.New, s.secret, nil, fmt.Sprintf("sssc/%s/%s/%s/%d/%s", format, s.version(), s.cipher, s.unit, purpose), size))
}

func (s secondReader) marker() []byte {
	m := binary.BigEndian.Uint64(s.workingKey("sealed", "marker", 8))
	return binary.BigEndian.AppendUint64(nil, m&0x7f7f7f7f7f7f7f7f|0x8000000000000001)
}

// w returns the top 32 bits of W.
func (s secondReader) w(format string) func(window []byte) uint32 {
	key := s.workingKey(format, "cipher", 16)
	if s.cipher == "wlh" {
		return wlhW(key)
	}
	block, out := must(aes.NewCipher(key)), make([]byte, 16)
	return func(window []byte) uint32 {
		block.Encrypt(out, window[:16])
		return binary.BigEndian.Uint32(out)
	}
}

var inverses = sync.OnceValue(func() (s [256]uint32) {
	for a := range 256 {
		for b := range 256 {
			product := 0
			for i := 7; i >= 0; i-- {
				product = product<<1 ^ product>>7*0x12b ^ b>>i&1*a
			}
			if product == 1 {
				s[a] = uint32(b)
			}
		}
	}
	return s
})

func wlhW(key []byte) func([]byte) uint32 {
	s := inverses()
	e := func(x uint32) uint32 { return s[x>>24]<<24 | s[x>>16&255]<<16 | s[x>>8&255]<<8 | s[x&255] }
	f := func(x uint32) uint32 { return x ^ bits.RotateLeft32(x, 11) ^ bits.RotateLeft32(x, -11) }
	var a [9]uint32
	for j := 1; j <= 4; j++ {
		a[j] = binary.BigEndian.Uint32(key[4*j-4:])
	}
	for j := 5; j <= 8; j++ {
		a[j] = e(bits.RotateLeft32(a[j-4]^a[j-3]^a[j-2]^a[j-1], 13))
	}
	return func(window []byte) uint32 {
		var x [7]uint32
		for c := range 12 {
			for i := 6; i >= 1; i-- {
				x[i] = e(a[i] ^ x[i]>>16 ^ f(x[i-1]))
			}
			x[0] = binary.BigEndian.Uint32(window[4*c:])
		}
		return e(e(a[6]^x[6]>>16^f(x[5]))^bits.RotateLeft32(x[5], 5)^a[7]) ^ a[8]
	}
}

// bytesAt returns n bytes from a bit position.
func bytesAt(b []byte, bit, n int) []byte {
	i, shift := bit/8, bit%8
	if shift == 0 {
		return b[i : i+n]
	}
	out := make([]byte, n)
	for j := range out {
		out[j] = b[i+j]<<shift | b[i+j+1]>>(8-shift)
	}
	return out
}

// decrypt returns as many bytes as the wire has. The first 48 mean nothing.
func (s secondReader) decrypt(format string, wire []byte) []byte {
	w, plaintext := s.w(format), bytes.Clone(wire)
	for unit := 384; unit < 8*len(wire); unit += s.unit {
		keystream := w(bytesAt(wire, unit-384, 48))
		for bit := unit; bit < min(unit+s.unit, 8*len(wire)); bit++ {
			plaintext[bit/8] ^= byte(keystream>>31) << (7 - bit%8)
			keystream <<= 1
		}
	}
	return plaintext
}

func (s secondReader) readBare(wire []byte) reading {
	if len(wire) < 48 {
		return reading{Outcome: "no-stream"}
	}
	r := reading{Output: string(s.decrypt("bare", wire)[48:]), Outcome: "whole"}
	mac := hmac.New(sha256.New, s.workingKey("bare", "iv", 32))
	mac.Write(wire[:32])
	if !bytes.Equal(mac.Sum(nil)[:16], wire[32:48]) {
		r.report("bad-start", 0, 0)
	}
	return r
}

type secondFrame struct {
	version, flags int
	offset, count  uint64
	stream         string
	payload        []byte
	start, end     int // bits
}

func (s secondReader) gmac(stream []byte) cipher.AEAD {
	key := must(hkdf.Expand(sha256.New, s.workingKey("sealed", "mac", 32), string(stream), 32))
	return must(cipher.NewGCM(must(aes.NewCipher(key))))
}

func (s secondReader) verifiedFrames(wire []byte) (frames []secondFrame) {
	if s.cipher == "aes-gcm" {
		return s.gcmFrames("sealed", wire)
	}
	plaintext, marker := s.decrypt("sealed", wire), s.marker()
	lastEnd := 0
	for at := 384; at+56*8 <= 8*len(wire); at += min(s.unit, 8) {
		if !bytes.Equal(bytesAt(plaintext, at, 8), marker) {
			continue
		}
		header := bytesAt(plaintext, at+64, 32)
		f, length := parseSecondHeader(header)
		f.end = at + 56*8
		padded := length
		for s.unit == 32 && padded%4 != 0 {
			padded++
		}
		payload := at - 8*padded
		f.start = payload
		if f.flags&1 != 0 {
			f.start -= 384
		}
		if payload < 384 || length > 1<<20 || f.start < lastEnd {
			continue
		}
		tag := s.gmac(header[16:]).Seal(nil, header[4:16], nil, bytesAt(wire, payload-384, 48+padded+40))
		if bytes.Equal(tag, bytesAt(wire, at+40*8, 16)) {
			f.payload, lastEnd = bytesAt(plaintext, payload, length), f.end
			frames = append(frames, f)
		}
	}
	return frames
}

func (s secondReader) readSealed(wire []byte, follow bool) reading {
	return s.readFrames(s.verifiedFrames(wire), len(wire), follow)
}

// readWrapped reads a stream that carries its key.
func readWrapped(wire []byte, unwrap func([]byte) ([]byte, error)) reading {
	envelope := secondEnvelope(wire)
	if envelope == nil {
		return reading{Outcome: "no-stream"}
	}
	s := secondReader{"aes-gcm", 8, must(unwrap(envelope))}
	return s.readFrames(withVouchers(s.verifiedFrames(wire), wire), len(wire), false)
}

func (s secondReader) readFrames(frames []secondFrame, size int, follow bool) reading {
	if len(frames) > 0 && frames[0].flags&0x10 != 0 {
		return readWithParity(frames)
	}
	type state struct {
		offset, count uint64
		ended, cut    bool
	}
	var open []*state
	interleaved := false
	r := reading{Outcome: "whole"}
	streams := map[string]*state{}
	var current *state
	lastEnd := 0
	reportGap := func(upTo int) {
		if upTo > lastEnd {
			r.report("noise", 0, uint64(upTo-lastEnd+7)/8)
		}
	}
	cutOff := func(st *state) bool {
		st.cut = !st.ended
		if st.cut {
			r.report("truncated", st.offset, 0)
		}
		return st.cut
	}
	for _, f := range frames {
		if f.isVoucher() {
			f.flags, f.payload = f.flags&^4, nil
		}
		if streams[f.stream] == nil {
			streams[f.stream] = new(state)
		}
		st, length := streams[f.stream], uint64(len(f.payload))
		if current == nil {
			current = st
		}
		switch {
		case st != current && !follow:
			reportGap(f.start)
			r.report("foreign", f.offset, length)
		case f.version != 1 || f.flags > 3 || f.offset > 1<<63-1<<20-1:
			r.Outcome = "newer"
			return r
		case st.ended || f.offset < st.offset || f.offset == st.offset && f.count < st.count:
			reportGap(f.start)
			r.report("repeat", f.offset, length)
		default:
			truncated, lost := false, f.offset != st.offset || f.count != st.count
			resumed := st.cut && s.cipher == "aes-gcm"
			interleaved = interleaved || resumed
			if st != current || open == nil {
				open = slices.DeleteFunc(open, func(other *state) bool { return other == st })
				for len(open) > 0 && (!interleaved || len(open) >= 16 || open[0].ended) {
					truncated, open = cutOff(open[0]) || truncated, open[1:]
				}
				open = append(open, st)
			}
			if st != current {
				r.report("new-stream", st.offset, 0)
			}
			if resumed {
				r.report("resumed", st.offset, 0)
			}
			if lost {
				r.report("lost", st.offset, f.offset-st.offset)
			}
			if !truncated && !lost {
				reportGap(f.start)
			}
			r.Output += string(f.payload)
			current, *st = st, state{offset: f.offset + length, ended: f.flags&2 != 0}
			if length == 0 {
				st.count = f.count + 1
			}
		}
		lastEnd = f.end
	}
	for _, st := range open {
		cutOff(st)
	}
	if current == nil {
		r.Outcome = "no-stream"
	} else if current.ended {
		reportGap(8 * size)
	}
	return r
}
