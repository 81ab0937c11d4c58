// Package spool keeps the pieces of an unfinished one-way transfer on disk, and
// rebuilds those that are missing.
//
// A spool is one sparse file. It holds the transfer's shape, a byte that says whether
// it has been examined, a bit for each entry of the list that is settled, a bit for each
// piece that is held, and the pieces at their places. The pieces are not synced. If a
// loss of power leaves a bit set for a piece that is not there, its file fails its hash,
// and a later pass brings it again.
package spool

import (
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/sssc/sssc/transfer/internal/manifest"
	"github.com/sssc/sssc/transfer/internal/piece"
)

const (
	suffix = ".pieces"

	maxEntries = manifest.MaxFiles + manifest.MaxFolders

	examinedOffset = piece.ShapeLength
	settledOffset  = examinedOffset + 1
	heldOffset     = settledOffset + (maxEntries+7)/8

	// pageSize aligns the pieces with the blocks of the disk.
	pageSize = 4096
)

// A Spool is for one goroutine. A [Snapshot] lets another work on it meanwhile.
type Spool struct {
	ID   piece.ID
	Plan piece.Plan

	dir        *os.Root
	file       *os.File
	stock      *stock
	isExamined bool

	// The bytes of the bitmap from unsavedFrom up to unsavedTo may be newer than the file's.
	unsavedFrom, unsavedTo int64
}

func fileName(id piece.ID) string { return hex.EncodeToString(id[:]) + suffix }

// IDOf returns the transfer whose spool has this file name, if it is one.
func IDOf(name string) (piece.ID, bool) {
	digits, isSpool := strings.CutSuffix(name, suffix)
	id, err := hex.DecodeString(digits)
	if !isSpool || err != nil || len(id) != len(piece.ID{}) {
		return piece.ID{}, false
	}
	return piece.ID(id), true
}

// Create makes an empty spool in a folder.
func Create(dir *os.Root, id piece.ID, plan piece.Plan) (*Spool, error) {
	file, err := dir.OpenFile(fileName(id), os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, err
	}
	s := &Spool{ID: id, Plan: plan, dir: dir, file: file, stock: newStock(plan)}
	_, err = file.Write(plan.Shape.Append(nil))
	if err := errors.Join(err, file.Truncate(s.offsetOf(plan.Total()))); err != nil {
		s.Remove()
		return nil, err
	}
	return s, nil
}

// Open opens the spool that an earlier run has left, and says when that last changed.
func Open(dir *os.Root, id piece.ID) (*Spool, time.Time, error) {
	file, err := dir.OpenFile(fileName(id), os.O_RDWR, 0)
	if err != nil {
		return nil, time.Time{}, err
	}
	s := &Spool{ID: id, dir: dir, file: file}
	changed, err := s.load()
	if err != nil {
		file.Close()
		return nil, time.Time{}, fmt.Errorf("its pieces from an earlier run cannot be read: %w", err)
	}
	return s, changed, nil
}

func (s *Spool) load() (changed time.Time, err error) {
	head := make([]byte, settledOffset)
	if _, err := s.file.ReadAt(head, 0); err != nil {
		return changed, err
	}
	s.isExamined = head[examinedOffset] != 0
	s.Plan, err = piece.NewPlan(piece.DecodeShape(head))
	if err != nil {
		return changed, err
	}
	info, err := s.file.Stat()
	if err != nil {
		return changed, err
	}
	if info.Size() != s.offsetOf(s.Plan.Total()) {
		return changed, errors.New("their file has the wrong length")
	}
	held := newBitmap(s.Plan.Total())
	if _, err := s.file.ReadAt(held, heldOffset); err != nil {
		return changed, err
	}
	s.stock = newStock(s.Plan)
	for index := range s.Plan.Total() {
		s.stock.set(index, held.has(index))
	}
	return info.ModTime(), nil
}

// offsetOf returns where a piece is in the file.
func (s *Spool) offsetOf(index int64) int64 {
	headerLength := heldOffset + (s.Plan.Total()+7)/8
	headerPages := (headerLength + pageSize - 1) / pageSize
	return headerPages*pageSize + index*int64(s.Plan.PieceSize)
}

// Add stores a piece, unless it is held already. The index must be within the plan.
func (s *Spool) Add(index int64, payload []byte) error {
	if s.stock.held.has(index) {
		return nil
	}
	if s.isExamined {
		if _, err := s.file.WriteAt([]byte{0}, examinedOffset); err != nil {
			return err
		}
		s.isExamined = false
	}
	if _, err := s.file.WriteAt(payload, s.offsetOf(index)); err != nil {
		return err
	}
	s.set(index, true)
	return nil
}

// MarkExamined notes that the files which the pieces make are delivered, and the others
// named. The next new piece takes the mark away.
func (s *Spool) MarkExamined() error {
	s.isExamined = true
	_, err := s.file.WriteAt([]byte{1}, examinedOffset)
	return err
}

// IsExamined reports whether the spool has that mark, from this run or an earlier one.
func (s *Spool) IsExamined() bool { return s.isExamined }

// List returns the transfer's list, or nil while a piece of it is missing. It rebuilds nothing.
func (s *Spool) List() []byte {
	// The last piece comes last, so this order soonest finds one that is missing.
	for index := s.Plan.List.Data - 1; index >= 0; index-- {
		if !s.stock.held.has(index) {
			return nil
		}
	}
	list := make([]byte, s.Plan.ListLength)
	if _, err := s.file.ReadAt(list, s.offsetOf(0)); err != nil {
		return nil
	}
	return list
}

func (s *Spool) set(index int64, isHeld bool) {
	s.stock.set(index, isHeld)
	if s.unsavedFrom == s.unsavedTo {
		s.unsavedFrom = index / 8
		s.unsavedTo = index / 8
	}
	s.unsavedFrom = min(s.unsavedFrom, index/8)
	s.unsavedTo = max(s.unsavedTo, index/8+1)
}

// Held returns how many pieces the spool has.
func (s *Spool) Held() int64 { return s.stock.count }

// HasEnough reports whether all the pieces that are missing can be rebuilt.
func (s *Spool) HasEnough() bool { return s.stock.list.short == 0 && s.stock.files.short == 0 }

// Save writes down which pieces are held, for the next run.
func (s *Spool) Save() error {
	if s.unsavedFrom == s.unsavedTo {
		return nil
	}
	if _, err := s.file.WriteAt(s.stock.held[s.unsavedFrom:s.unsavedTo], heldOffset+s.unsavedFrom); err != nil {
		return err
	}
	s.unsavedTo = s.unsavedFrom
	return nil
}

// Close saves the spool and closes it.
func (s *Spool) Close() error { return errors.Join(s.Save(), s.file.Close()) }

// Remove closes the spool and removes its file.
func (s *Spool) Remove() {
	s.file.Close()
	s.dir.Remove(fileName(s.ID))
}
