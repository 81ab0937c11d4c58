package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"time"
)

const (
	plainMode      fs.FileMode = 0o644
	executableMode fs.FileMode = 0o755
)

type file struct {
	name string
	mode fs.FileMode
	data []byte
}

// An archive is files under one folder. Its bytes do not depend on the user, the clock,
// the umask or the order of files on the machine that packs it.
type archive struct {
	folder string
	date   time.Time
	files  []file
}

func (a archive) sorted() []file {
	return slices.SortedFunc(slices.Values(a.files), func(x, y file) int { return strings.Compare(x.name, y.name) })
}

func (a archive) tarGzip() ([]byte, error) {
	var packed bytes.Buffer
	compressor := gzip.NewWriter(&packed)
	w := tar.NewWriter(compressor)
	for _, f := range a.sorted() {
		header := &tar.Header{Name: a.folder + "/" + f.name, Mode: int64(f.mode), Size: int64(len(f.data)), ModTime: a.date}
		if err := w.WriteHeader(header); err != nil {
			return nil, err
		}
		if _, err := w.Write(f.data); err != nil {
			return nil, err
		}
	}
	err := errors.Join(w.Close(), compressor.Close())
	return packed.Bytes(), err
}

func (a archive) zip() ([]byte, error) {
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for _, f := range a.sorted() {
		header := &zip.FileHeader{Name: a.folder + "/" + f.name, Method: zip.Deflate, Modified: a.date.UTC()}
		header.SetMode(f.mode)
		entry, err := w.CreateHeader(header)
		if err != nil {
			return nil, err
		}
		if _, err := entry.Write(f.data); err != nil {
			return nil, err
		}
	}
	err := w.Close()
	return packed.Bytes(), err
}
