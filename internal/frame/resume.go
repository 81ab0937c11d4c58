package frame

// Resume moves the stream forward to an offset, for a protocol whose offsets
// run on from an earlier stream. It never moves back, which would use a
// position twice.
func (s *Sealer) Resume(offset uint64) {
	if offset > s.next.Offset {
		s.next = Position{Offset: offset}
	}
}

// Unchain gives the next frame a restart, for a wire that has carried something
// else since the last one, or may have.
func (s *Sealer) Unchain() { s.chained = false }
