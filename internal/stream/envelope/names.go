package envelope

import (
	"crypto/subtle"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
)

// A Namer gives the streams of one key the IDs by which readers know them.
//
// Anyone can make a Wrapped key for a recipient, and give its stream the ID of
// another. Frames under two keys must never combine, so such an ID is mixed with a
// value that comes from its key. The streams of a Shared key keep their own IDs.
type Namer struct{ mask frame.ID }

// NewNamer returns the Namer of a Shared or a Wrapped key.
func NewNamer(key *keys.Key) Namer {
	if key.Kind() != keys.Wrapped {
		return Namer{}
	}
	return Namer{frame.ID(key.Derive("envelope/2", "name", len(frame.ID{})))}
}

// Name returns the ID that readers report for the one in a frame's header.
func (n Namer) Name(id frame.ID) frame.ID {
	subtle.XORBytes(id[:], id[:], n.mask[:])
	return id
}
