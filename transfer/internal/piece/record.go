package piece

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"time"
)

const (
	marker = 0xf5

	kindPiece  = 1
	kindStatus = 2

	headLength     = 1 + 1 + 2 // the marker, the kind and the length of the body
	checksumLength = 4
	maxBody        = 8192

	// ShapeLength is the length of an encoded Shape.
	ShapeLength = 2 + 2 + 4 + 8

	originLength = 8 + 4 + len(ID{})
	pieceHeader  = originLength + ShapeLength + 4
	statusLength = originLength + 4 + 4

	// Overhead is what a record adds to its piece.
	Overhead = headLength + pieceHeader + checksumLength
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// An Origin says where a record belongs.
type Origin struct {
	Run    uint64 // random, and new at each start of the sender
	Number uint32 // of the transfer in that run, from 1; 0 before the first
	ID     ID
}

// A Piece is a record with one piece of a transfer.
type Piece struct {
	Origin
	Shape   Shape
	Index   int64
	Payload []byte
}

// A State is how far a sender has got with its latest transfer.
type State uint32

const (
	Sending   State = 0
	Sent      State = 1 // all its passes have gone, or there is no transfer yet
	Withdrawn State = 2 // a source has changed, and another transfer takes its place
)

// A Status is a record that says what the sender is doing. It is also the heartbeat.
type Status struct {
	Origin
	State     State
	Heartbeat time.Duration // the longest time to the next record; 0 for no promise
}

// Append adds the shape's encoding to b.
func (s Shape) Append(b []byte) []byte {
	b = binary.BigEndian.AppendUint16(b, uint16(s.PieceSize))
	b = binary.BigEndian.AppendUint16(b, uint16(s.Share))
	b = binary.BigEndian.AppendUint32(b, uint32(s.ListLength))
	return binary.BigEndian.AppendUint64(b, uint64(s.DataLength))
}

// DecodeShape reads the first ShapeLength bytes of b. Only [NewPlan] checks them.
func DecodeShape(b []byte) Shape {
	return Shape{
		PieceSize:  int(binary.BigEndian.Uint16(b)),
		Share:      int(binary.BigEndian.Uint16(b[2:])),
		ListLength: int64(binary.BigEndian.Uint32(b[4:])),
		DataLength: int64(binary.BigEndian.Uint64(b[8:])),
	}
}

// Append adds the piece's record to b.
func (p Piece) Append(b []byte) []byte {
	start := len(b)
	b = beginRecord(b, kindPiece, pieceHeader+len(p.Payload), p.Origin)
	b = p.Shape.Append(b)
	b = binary.BigEndian.AppendUint32(b, uint32(p.Index))
	b = append(b, p.Payload...)
	return endRecord(b, start)
}

// Append adds the status's record to b.
func (s Status) Append(b []byte) []byte {
	start := len(b)
	b = beginRecord(b, kindStatus, statusLength, s.Origin)
	b = binary.BigEndian.AppendUint32(b, uint32(s.State))
	b = binary.BigEndian.AppendUint32(b, uint32(s.Heartbeat.Milliseconds()))
	return endRecord(b, start)
}

func beginRecord(b []byte, kind byte, bodyLength int, o Origin) []byte {
	b = append(b, marker, kind)
	b = binary.BigEndian.AppendUint16(b, uint16(bodyLength))
	b = binary.BigEndian.AppendUint64(b, o.Run)
	b = binary.BigEndian.AppendUint32(b, o.Number)
	return append(b, o.ID[:]...)
}

func endRecord(b []byte, start int) []byte {
	return binary.BigEndian.AppendUint32(b, crc32.Checksum(b[start:], castagnoli))
}

func decodeOrigin(body []byte) Origin {
	return Origin{Run: binary.BigEndian.Uint64(body), Number: binary.BigEndian.Uint32(body[8:]), ID: ID(body[12:originLength])}
}

// A Scanner finds the records in a stream that may have gaps anywhere.
//
// The checksum is not there to guard the records, which the stream has authenticated.
// It tells a record from the bytes on either side of a gap.
type Scanner struct {
	// OnPiece must not keep the Payload.
	OnPiece  func(Piece)
	OnStatus func(Status)

	// Skipped counts the bytes that were in no record.
	Skipped int64

	pending []byte // the start of what may be a record
}

// Feed takes the next bytes of the stream, and gives out the records that they complete.
func (s *Scanner) Feed(data []byte) {
	if len(s.pending) > 0 {
		s.pending = append(s.pending, data...)
		data = s.pending
	}
	s.pending = append(s.pending[:0], s.scan(data, false)...)
}

// End gives out the records that were waiting behind the start of one that never ended.
func (s *Scanner) End() {
	s.scan(s.pending, true)
	s.pending = nil
}

// scan returns the end of data that it needs more bytes to judge.
func (s *Scanner) scan(data []byte, isEnd bool) []byte {
	for len(data) > 0 {
		length, isCutOff := recordLength(data)
		if isCutOff && !isEnd {
			return data
		}
		if length > 0 {
			s.giveOut(data[1], data[headLength:length-checksumLength])
			data = data[length:]
			continue
		}
		skip := 1 + bytes.IndexByte(data[1:], marker)
		if skip == 0 {
			skip = len(data)
		}
		s.Skipped += int64(skip)
		data = data[skip:]
	}
	return nil
}

// recordLength returns the length of the record that data begins with, or 0.
func recordLength(data []byte) (length int, isCutOff bool) {
	if data[0] != marker {
		return 0, false
	}
	if len(data) < headLength {
		return 0, true
	}
	bodyLength := int(binary.BigEndian.Uint16(data[2:]))
	if bodyLength > maxBody {
		return 0, false
	}
	end := headLength + bodyLength
	if len(data) < end+checksumLength {
		return 0, true
	}
	if crc32.Checksum(data[:end], castagnoli) != binary.BigEndian.Uint32(data[end:]) {
		return 0, false
	}
	return end + checksumLength, false
}

// giveOut ignores a kind that it does not know, and the rest of a longer status, which
// leaves room for later versions: a receiver behind a diode is hard to upgrade.
func (s *Scanner) giveOut(kind byte, body []byte) {
	if kind == kindStatus && len(body) >= statusLength {
		s.OnStatus(Status{
			Origin:    decodeOrigin(body),
			State:     State(binary.BigEndian.Uint32(body[originLength:])),
			Heartbeat: time.Duration(binary.BigEndian.Uint32(body[originLength+4:])) * time.Millisecond,
		})
	}
	if kind != kindPiece || len(body) < pieceHeader {
		return
	}
	p := Piece{
		Origin:  decodeOrigin(body),
		Shape:   DecodeShape(body[originLength:]),
		Index:   int64(binary.BigEndian.Uint32(body[originLength+ShapeLength:])),
		Payload: body[pieceHeader:],
	}
	if len(p.Payload) == p.Shape.PieceSize {
		s.OnPiece(p)
	}
}
