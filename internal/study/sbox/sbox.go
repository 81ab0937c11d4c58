// Package sbox finds the S-box that a user names, and reads S-box files.
package sbox

import (
	"errors"
	"fmt"
	"strings"

	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/wlh"
)

// MaxFileSize is far more than 256 numbers need, comments included.
const MaxFileSize = 64 << 10

// ErrName is wrapped by the error for a name that means nothing.
var ErrName = errors.New("use inverse, quadratic, random:SEED or file:PATH")

// Named returns the S-box called inverse, quadratic, random:SEED or file:PATH.
func Named(name string) (*wlh.SBox, error) {
	kind, argument, hasArgument := strings.Cut(name, ":")
	kind = strings.ToLower(kind)
	switch {
	case kind == "inverse" && !hasArgument:
		return wlh.InverseSBox(), nil
	case kind == "quadratic" && !hasArgument:
		return wlh.QuadraticSBox(), nil
	case kind == "random" && argument != "":
		return wlh.RandomSBox(argument), nil
	case kind == "file" && argument != "":
		data, err := text.ReadFile(argument, "an S-box file", MaxFileSize)
		if err != nil {
			return nil, err
		}
		s, err := Parse(data)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", text.Quote(argument), err)
		}
		return s, nil
	}
	return nil, fmt.Errorf("there is no S-box called %q; %w", name, ErrName)
}

// Warning says what is wrong with an S-box, beyond what is wrong with WLH, or
// is empty.
func Warning(s *wlh.SBox) string {
	switch {
	case *s == *wlh.QuadraticSBox():
		return "the quadratic S-box takes only 44 values, and its ciphertext leaks plaintext; it is for study only"
	case !s.IsPermutation():
		return "the S-box is not a permutation, so the keystream is biased and the ciphertext may leak plaintext"
	}
	return ""
}
