package conformance

// The second reader's GCM frames and envelopes.

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"slices"
)

func parseSecondHeader(header []byte) (f secondFrame, length int) {
	return secondFrame{
		version: int(header[0] >> 5),
		flags:   int(header[3]),
		offset:  binary.BigEndian.Uint64(header[4:]),
		count:   uint64(binary.BigEndian.Uint32(header[12:])),
		stream:  string(header[16:]),
	}, int(binary.BigEndian.Uint32(header) >> 8 & (1<<21 - 1))
}

func (s secondReader) gcmFrames(format string, wire []byte) (frames []secondFrame) {
	block, root := must(aes.NewCipher(s.workingKey(format, "header", 32))), s.workingKey(format, "frame", 32)
	lastEnd, first := 0, make([]byte, 16)
	for at := 0; at+56*8 <= 8*len(wire); at += s.unit {
		trailer := bytes.Clone(bytesAt(wire, at, 56))
		block.Encrypt(first, trailer)
		if !bytes.Equal(first[:8], trailer[16:24]) {
			continue
		}
		cipher.NewCTR(block, trailer[:16]).XORKeyStream(trailer[16:], trailer[16:])
		header := trailer[24:]
		f, length := parseSecondHeader(header)
		f.start, f.end = at-8*length, at+56*8
		if length > 1<<20 || f.start < lastEnd {
			continue
		}
		key := must(hkdf.Expand(sha256.New, root, f.stream, 32))
		payload, err := must(cipher.NewGCM(must(aes.NewCipher(key)))).Open(nil, header[4:16], bytesAt(wire, f.start, length+16), header)
		if err == nil {
			f.payload, lastEnd = payload, f.end
			frames = append(frames, f)
		}
	}
	return frames
}

// secondEnvelope returns the first envelope whose pieces are all in the wire.
func secondEnvelope(wire []byte) []byte {
	pieces := map[uint64][]byte{}
	for _, f := range (secondReader{"aes-gcm", 8, make([]byte, 32)}).gcmFrames("envelope", wire) {
		pieces[f.offset] = f.payload
		var envelope []byte
		for pieces[uint64(len(envelope))] != nil {
			envelope = append(envelope, pieces[uint64(len(envelope))]...)
		}
		if sum := sha256.Sum256(envelope); string(sum[:16]) == f.stream {
			return envelope
		}
	}
	return nil
}

// withVouchers gives each voucher the copy that it vouches for, and leaves out
// those whose copy is not there.
func withVouchers(frames []secondFrame, wire []byte) (kept []secondFrame) {
	lastEnd := 0
	for _, f := range frames {
		if f.isVoucher() {
			from := f.start/8 - int(binary.BigEndian.Uint32(f.payload)&0xffffff)
			if 8*from < lastEnd {
				continue
			}
			if sum := sha256.Sum256(wire[from : f.start/8]); !slices.Equal(sum[:], f.payload[4:]) {
				continue
			}
			f.start = 8 * from
		}
		kept, lastEnd = append(kept, f), f.end
	}
	return kept
}

func (f secondFrame) isVoucher() bool {
	return f.flags&4 != 0 && len(f.payload) == 36 && f.payload[0] == 4
}
