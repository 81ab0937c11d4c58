// Package piece is the format of a one-way transfer: how its list and its files are
// cut into pieces with parity, in which order those go, and the records that carry
// them. docs/reference/transfer-format.md defines it. The package does no I/O.
package piece

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"iter"

	"github.com/sssc/sssc/internal/interleave"
	"github.com/sssc/sssc/transfer/internal/manifest"
)

const (
	// The size of a piece is a multiple of SizeStep, up to MaxSize.
	SizeStep = 64
	MaxSize  = 4096

	// MaxPieces is the most pieces in a transfer, with their parity. A receiver keeps
	// a bit of memory for each.
	MaxPieces = 1 << 27

	// MaxShare is the most parity for the files, in ten-thousandths.
	MaxShare = 2 * interleave.ShareUnit

	// The list has at least twice as much parity as data, and more than the files have.
	// Beside large files it has a parity piece for every dataPerListPiece of theirs,
	// which costs little, so that almost any part of a pass can name the files.
	minListShare     = 2 * interleave.ShareUnit
	dataPerListPiece = 100
)

// An ID names a transfer by its contents, so that the pieces of any pass add up.
type ID [16]byte

// A Shape is all that decides how a transfer is cut. Each piece carries it.
type Shape struct {
	PieceSize  int
	Share      int // of parity for the files, in ten-thousandths
	ListLength int64
	DataLength int64 // of the files, end to end
}

// ID returns the name of the transfer with this shape and list. The list holds the
// hash of each file, so the name covers those too.
func (s Shape) ID(list []byte) ID {
	hash := sha256.New()
	hash.Write([]byte("sssc-transfer/1\n"))
	hash.Write(s.Append(nil))
	hash.Write(list)
	return ID(hash.Sum(nil)[:len(ID{})])
}

// A Section is the list or the files, as data pieces that their parity pieces follow.
type Section struct {
	interleave.Layout
	First int64 // the index in the transfer of its first piece
}

// Holds reports whether the piece with this index in the transfer is of the section.
func (s Section) Holds(index int64) bool {
	return index >= s.First && index < s.First+s.Total()
}

// A Plan is a Shape that is within the limits, with its sections.
type Plan struct {
	Shape
	List, Files Section
}

// ErrTooLarge is the error for a transfer of more than MaxPieces.
var ErrTooLarge = errors.New("a one-way transfer holds at most 134,217,728 pieces, with their parity")

// NewPlan checks a shape. It allocates nothing that grows with it.
func NewPlan(s Shape) (Plan, error) {
	switch {
	case s.PieceSize < SizeStep || s.PieceSize > MaxSize || s.PieceSize%SizeStep != 0:
		return Plan{}, fmt.Errorf("a piece is a multiple of 64 bytes up to 4,096, and not %d", s.PieceSize)
	case s.Share < 1 || s.Share > MaxShare:
		return Plan{}, fmt.Errorf("a share of %d ten-thousandths is not between 1 and %d", s.Share, MaxShare)
	case s.ListLength < 1 || s.ListLength > manifest.MaxLength:
		return Plan{}, fmt.Errorf("a list of %d bytes is not between 1 byte and 24 MiB", s.ListLength)
	case s.DataLength < 0 || s.DataLength > MaxPieces*int64(s.PieceSize):
		return Plan{}, ErrTooLarge
	}
	dataPieces := max(s.PiecesFor(s.DataLength), 1)
	files, err := interleave.NewLayout(dataPieces, s.Share)
	if err != nil {
		return Plan{}, err
	}
	listPieces := s.PiecesFor(s.ListLength)
	listShare := max(minListShare, 2*int64(s.Share), dataPieces*interleave.ShareUnit/(dataPerListPiece*listPieces))
	list, err := interleave.NewLayout(listPieces, int(min(listShare, interleave.MaxShare)))
	if err != nil {
		return Plan{}, err
	}
	p := Plan{Shape: s, List: Section{list, 0}, Files: Section{files, list.Total()}}
	if p.Total() > MaxPieces {
		return Plan{}, ErrTooLarge
	}
	return p, nil
}

// PiecesFor returns how many pieces it takes to hold so many bytes.
func (s Shape) PiecesFor(length int64) int64 {
	return (length + int64(s.PieceSize) - 1) / int64(s.PieceSize)
}

// Total returns the number of pieces in a pass.
func (p Plan) Total() int64 { return p.List.Total() + p.Files.Total() }

// Order yields the indexes of a pass. Each section keeps its own order, and the two
// are merged evenly, so that an outage takes the same share of both.
func (p Plan) Order() iter.Seq[int64] {
	return func(yield func(int64) bool) {
		listSent := int64(0)
		for slot := range p.Total() {
			index := p.Files.First + slot - listSent
			if listSent*p.Total() < (slot+1)*p.List.Total() {
				index = listSent
				listSent++
			}
			if !yield(index) {
				return
			}
		}
	}
}

// LongestOutage returns how many consecutive pieces of a pass can be lost anywhere in
// it, and still be rebuilt.
func (p Plan) LongestOutage() int64 {
	forFiles := p.Total() * p.Files.Parity() / p.Files.Total()
	forList := p.Total() * p.List.Parity() / p.List.Total()
	return min(forFiles, forList)
}
