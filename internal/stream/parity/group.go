package parity

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/reorder"
)

// DescriptionSize is how many bytes come before the shard in a parity frame.
const DescriptionSize = 16

// maxWhitening is the highest number that a description has room for.
const maxWhitening = 1<<24 - 1

// A Group is a range of plaintext, as each of its parity frames describes it.
type Group struct {
	reorder.Range
	Last bool // whether the stream ends with it

	shard  int // the size of each shard
	parity int // how many parity shards there are
}

func (g Group) dataShards() int {
	if g.shard == 0 {
		return 0
	}
	return ceilDiv(int(g.Len()), g.shard)
}

func (g Group) code() code { return codeFor(g.dataShards(), g.parity) }

// Settings returns settings that give at least the group's parity, for a stream
// whose own are lost.
func (g Group) Settings() Settings {
	share := ceilDiv(g.parity*WholeShare, max(g.dataShards(), 1))
	return Settings{Share: min(max(share, MinShare), MaxShare), Shard: g.shard}
}

// shardRange returns the plaintext in a data shard. Zeros fill up the last one.
func (g Group) shardRange(index int) reorder.Range {
	from := g.From + uint64(index*g.shard)
	return reorder.Range{From: from, To: min(from+uint64(g.shard), g.To)}
}

// A Shard is the content of a parity frame.
type Shard struct {
	Group
	index     int
	whitening int
	bytes     []byte
}

func (s Shard) appendDescription(b []byte) []byte {
	kind := byte(kindParity)
	if s.Last {
		kind = kindLastParity
	}
	b = binary.BigEndian.AppendUint32(append(b, kind, byte(s.code())), uint32(s.Len()))
	b = appendUint24(b, s.shard)
	b = binary.BigEndian.AppendUint16(b, uint16(s.parity))
	b = binary.BigEndian.AppendUint16(b, uint16(s.index))
	return appendUint24(b, s.whitening)
}

// ParseShard reads a control frame, and reports false if that holds no parity.
// It refuses a group that no writer may make, before any memory is spent on it.
func ParseShard(h frame.Header, payload []byte) (Shard, bool, error) {
	if len(payload) == 0 || payload[0] != kindParity && payload[0] != kindLastParity {
		return Shard{}, false, nil
	}
	if len(payload) < DescriptionSize {
		return Shard{}, true, invalid("a parity frame of %d bytes", len(payload))
	}
	named, length := code(payload[1]), uint64(binary.BigEndian.Uint32(payload[2:]))
	if named != cauchy && named != leopard {
		return Shard{}, true, ErrUnknown
	}
	if length > min(h.Offset, MaxSpan) {
		return Shard{}, true, invalid("a group of %d bytes that ends at offset %d", length, h.Offset)
	}
	s := Shard{
		Group: Group{
			Range:  reorder.Range{From: h.Offset - length, To: h.Offset},
			Last:   payload[0] == kindLastParity,
			shard:  uint24(payload[6:]),
			parity: int(binary.BigEndian.Uint16(payload[9:])),
		},
		index:     int(binary.BigEndian.Uint16(payload[11:])),
		whitening: uint24(payload[13:]),
		bytes:     payload[DescriptionSize:],
	}
	if len(s.bytes) != s.shard || s.index >= s.parity || !s.isAllowed() || named != s.code() {
		return Shard{}, true, invalid("shard %d of %d, of %d bytes in code %d, for a group of %d bytes", s.index, s.parity, s.shard, named, length)
	}
	return s, true, nil
}

// isAllowed reports whether the format lets a writer make the group. Its limits bound
// the memory and time that a rebuild can take.
func (g Group) isAllowed() bool {
	if g.Len() == 0 || g.shard == 0 {
		// The only use of an empty group is to say where the stream ends.
		return g.Len() == 0 && g.shard == 0 && g.Last && g.parity <= minParity
	}
	most := max(g.dataShards()*(MaxShare/WholeShare), minParity)
	if g.Last && g.From > 0 {
		most = max(most, endParity(g.shard))
	}
	return g.parity <= most && fitsCodeWord(g.dataShards(), g.parity) && (g.code() == cauchy || g.shard%ShardMultiple == 0)
}

// whiten XORs a shard with one of many fixed sequences, of which number 0 is
// zeros. A frame of a feedback cipher cannot hold that cipher's marker. If a parity
// shard happens to contain it, the writer tries the next sequence.
func whiten(shard []byte, number int) {
	if number == 0 {
		return
	}
	var key, counter [aes.BlockSize]byte
	appendUint24(counter[:0], number)
	cipher.NewCTR(keys.Must(aes.NewCipher(key[:])), counter[:]).XORKeyStream(shard, shard)
}
