package sssc_test

import (
	"bytes"
	"io"
	"os"
	"path/filepath"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/keys"
)

func must[T any](v T, err error) T { return keys.Must(v, err) }

func keyFile(name string) []byte {
	return must(os.ReadFile(filepath.Join("testdata", "streams", name+".key")))
}

func testKey(name string) *sssc.Key { return must(sssc.ParseKey(keyFile(name))) }

// unwrapTestKey undoes a wrapping that hides nothing.
func unwrapTestKey(wrapped []byte) ([]byte, error) { return wrapped, nil }

// pipe hides all but Read, so that a source can neither seek nor be read ahead.
func pipe(wire []byte) io.Reader { return struct{ io.Reader }{bytes.NewReader(wire)} }

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }
