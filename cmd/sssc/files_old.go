package main

import (
	"errors"
	"io"

	"github.com/sssc/sssc/cmd/sssc/internal/outfile"
	"github.com/sssc/sssc/internal/text"
)

// These entry points serve link, which does not use a fileSet yet.

func openInput(args []string) (*input, error) { return new(fileSet).openInput(args) }

func (d destination) files() (*fileSet, error) {
	files := new(fileSet)
	if err := files.protect(d.spare...); err != nil || d.input == nil {
		return files, err
	}
	return files, files.addInput(d.input)
}

func (d destination) open() (*output, error) {
	files, err := d.files()
	if err != nil {
		return nil, err
	}
	return files.openOutput(d)
}

func (d destination) openReport(path string) (*output, error) {
	if path == "" {
		return &output{Writer: io.Discard, commit: func() error { return nil }, discard: func() {}}, nil
	}
	files, err := d.files()
	if err == nil && d.input != nil {
		_, err = files.openOutput(d)
	}
	if err != nil {
		return nil, err
	}
	out, err := files.openTarget(outfile.Target{Path: path, Force: d.force, Live: true})
	if errors.Is(err, outfile.ErrMixed) {
		return nil, usagef("--report %s would mix the report with the data; name a file for one of them", text.Quote(path))
	}
	return out, err
}
