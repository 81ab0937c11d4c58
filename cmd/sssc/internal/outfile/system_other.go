//go:build !unix

package outfile

import (
	"errors"
	"io/fs"
	"os"
)

// inherit has only the read-only flag to keep. Other permissions come from the folder.
func (f *File) inherit(old fs.FileInfo) error {
	f.mode = old.Mode()
	return nil
}

func duplicate(int, string) (*os.File, error) { return nil, errors.ErrUnsupported }
