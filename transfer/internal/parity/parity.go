// Package parity computes the parity of a one-way transfer, and keeps it until it is sent.
//
// Parity is computed by columns and sent by rows, so all of it has to be kept
// somewhere in between. It is as secret as the files. Where it does not fit in memory,
// it goes to a temporary file under a key that only this process ever has.
package parity

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"os"

	"github.com/sssc/sssc/internal/interleave"
)

const (
	// maxInMemory is the most parity that is kept in memory.
	maxInMemory = 16 << 20

	// bandMemory holds the columns that are encoded together.
	bandMemory = 32 << 20
)

// A Store holds the parity pieces of one layout, end to end.
type Store struct {
	memory []byte

	file  *os.File // nil if the parity is in memory
	block cipher.Block
}

// Compute returns the parity of the data pieces that fill reads, end to end. The size
// of a piece must be a multiple of 16 bytes.
func Compute(ctx context.Context, layout interleave.Layout, pieceSize int, fill func(p []byte, offset int64) error) (*Store, error) {
	return compute(ctx, layout, pieceSize, fill, maxInMemory)
}

func compute(ctx context.Context, layout interleave.Layout, pieceSize int, fill func([]byte, int64) error, memory int64) (*Store, error) {
	s, err := newStore(layout.Parity()*int64(pieceSize), memory)
	if err != nil {
		return nil, err
	}
	if err := s.encode(ctx, layout, pieceSize, fill); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func newStore(size, memory int64) (*Store, error) {
	if size <= memory {
		return &Store{memory: make([]byte, size)}, nil
	}
	key := make([]byte, 32)
	rand.Read(key)
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	file, err := os.CreateTemp("", "sssc-parity-")
	if err != nil {
		return nil, fileError(err)
	}
	// Where an open file can lose its name, not even a kill leaves it behind.
	os.Remove(file.Name())
	return &Store{file: file, block: block}, nil
}

func fileError(err error) error {
	return fmt.Errorf("the temporary file for parity, which TMPDIR can move: %w", err)
}

func (s *Store) encode(ctx context.Context, layout interleave.Layout, pieceSize int, fill func([]byte, int64) error) error {
	band, err := interleave.NewBand(layout, pieceSize, pieceSize, bandMemory)
	if err != nil {
		return err
	}
	for first := int64(0); first < layout.Columns; first += band.MaxWidth() {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		band.Move(first, layout.Columns)
		for index, cells := range band.Rows(0, layout.Data) {
			if err := fill(cells, index*int64(pieceSize)); err != nil {
				return err
			}
		}
		err := band.EachColumn(func(coder *interleave.Coder, column int64) error {
			return coder.Encode(column, band.Cell)
		})
		if err != nil {
			return err
		}
		for index, cells := range band.Rows(layout.Data, layout.Total()) {
			if err := s.write(cells, (index-layout.Data)*int64(pieceSize)); err != nil {
				return err
			}
		}
	}
	return nil
}

// write may spoil p. Each offset is written once, so no keystream is used twice.
func (s *Store) write(p []byte, offset int64) error {
	if s.file == nil {
		copy(s.memory[offset:], p)
		return nil
	}
	s.applyKeystream(p, offset)
	if _, err := s.file.WriteAt(p, offset); err != nil {
		return fileError(err)
	}
	return nil
}

// Fill fills p with parity from an offset, which is at the start of a piece.
func (s *Store) Fill(p []byte, offset int64) error {
	if s.file == nil {
		copy(p, s.memory[offset:])
		return nil
	}
	if _, err := s.file.ReadAt(p, offset); err != nil {
		return fileError(err)
	}
	s.applyKeystream(p, offset)
	return nil
}

func (s *Store) applyKeystream(p []byte, offset int64) {
	var counter [aes.BlockSize]byte
	binary.BigEndian.PutUint64(counter[8:], uint64(offset/aes.BlockSize))
	cipher.NewCTR(s.block, counter[:]).XORKeyStream(p, p)
}

// Close removes the temporary file, if there is one.
func (s *Store) Close() {
	if s.file != nil {
		s.file.Close()
		os.Remove(s.file.Name())
	}
}
