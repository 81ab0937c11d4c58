package frame

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"

	"github.com/sssc/sssc/internal/keys"
)

// KeySize is the length of a stream's key, and of the root that it comes from.
const KeySize = 32

// StreamKeys derives each stream's AES-256-GCM key, and keeps the last few.
type StreamKeys struct {
	root   []byte
	recent [4]streamKey // the latest first
}

type streamKey struct {
	stream  ID
	binding string
	gcm     cipher.AEAD
}

// NewStreamKeys returns the keys that come from a working key of KeySize bytes.
func NewStreamKeys(root []byte) StreamKeys { return StreamKeys{root: root} }

// For returns the key of a stream under a binding.
func (s *StreamKeys) For(stream ID, binding []byte) cipher.AEAD {
	i := 0
	for i < len(s.recent)-1 && !s.recent[i].is(stream, binding) {
		i++
	}
	// The loop has stopped at the wanted key, or else at the oldest, which is replaced.
	k := s.recent[i]
	if !k.is(stream, binding) {
		key := keys.Must(hkdf.Expand(sha256.New, s.root, string(stream[:])+string(binding), KeySize))
		k = streamKey{stream, string(binding), keys.Must(cipher.NewGCM(keys.Must(aes.NewCipher(key))))}
	} else if i == 0 {
		return k.gcm
	}
	copy(s.recent[1:], s.recent[:i])
	s.recent[0] = k
	return k.gcm
}

func (k *streamKey) is(stream ID, binding []byte) bool {
	return k.gcm != nil && k.stream == stream && k.binding == string(binding)
}
