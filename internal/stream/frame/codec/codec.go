// Package codec picks the frame codec for a key.
package codec

import (
	"crypto/fips140"
	"errors"
	"fmt"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/cfb"
	"github.com/sssc/sssc/internal/stream/frame/gcm"
)

// ErrFIPS is the error of New under GODEBUG=fips140=only.
var ErrFIPS = errors.New("sealed frames cannot be used under GODEBUG=fips140=only, " +
	"which allows AES-GCM with random nonces alone, and a frame's nonce is its position: use fips140=on")

// New returns the key's codec for a format, such as "sealed" or "link". Frames
// of one format are noise to every other.
func New(key *keys.Key, format string) (frame.Codec, error) {
	if err := key.Check(); err != nil {
		return nil, err
	}
	if fips140.Enforced() {
		return nil, ErrFIPS
	}
	format = fmt.Sprint(format, "/", key.Version())
	if key.HasFeedback() {
		return cfb.New(key, format), nil
	}
	return gcm.New(key, format), nil
}
