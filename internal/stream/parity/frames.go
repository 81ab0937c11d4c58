package parity

import "github.com/sssc/sssc/internal/stream/frame"

// GroupOf returns the group that a frame holds parity of. It reports false for
// any other frame, and for parity that breaks the format's rules.
func GroupOf(f frame.Frame) (Group, bool) {
	if f.Flags&frame.Control == 0 {
		return Group{}, false
	}
	shard, ok, err := ParseShard(f.Header, f.Payload)
	return shard.Group, ok && err == nil
}

// SaysEnd reports whether a frame shows that the plaintext ends at the frame's
// offset. The final frame does, and so does each frame of the last group's parity.
func SaysEnd(f frame.Frame) bool {
	group, isParity := GroupOf(f)
	return f.Flags&frame.Final != 0 || isParity && group.Last
}
