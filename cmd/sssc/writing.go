package main

// A new stream in each of its forms, for encrypt and repair.

import (
	"io"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/archive"
	"github.com/sssc/sssc/armor"
	"github.com/sssc/sssc/internal/text"
)

// A streamWriter is a sssc.Writer that may write armor or an archive.
type streamWriter struct {
	*sssc.Writer
	armor   io.Closer       // or nil
	archive *archive.Writer // or nil
}

func newStreamWriter(out *output, key *sssc.Key, opts sssc.WriterOptions, armored bool) (w streamWriter, err error) {
	// The Writer must see a wire's own methods, to hand over many datagrams at once.
	dst := out.Writer
	if armored {
		lines := armor.NewWriter(dst)
		w.armor = lines
		dst = lines
	}
	w.Writer, err = sssc.NewWriter(dst, key, &opts)
	return w, err
}

// newArchiveWriter gives the parity that opts ask for to the archive, and none to the stream inside.
func newArchiveWriter(out *output, key *sssc.Key, opts sssc.WriterOptions) (w streamWriter, err error) {
	settings := &archive.WriterOptions{Repair: opts.Repair}
	if out.pending {
		w.archive, err = archive.NewFileWriter(out.file.Pending, settings)
	} else {
		w.archive, err = archive.NewWriter(out, settings)
	}
	if err != nil {
		return w, err
	}
	w.Writer, err = sssc.NewWriter(w.archive, key, &sssc.WriterOptions{FrameSize: opts.FrameSize})
	return w, err
}

func (w streamWriter) Close() error {
	if err := w.Writer.Close(); err != nil {
		return err
	}
	if w.archive != nil {
		return w.archive.Close()
	}
	if w.armor != nil {
		return w.armor.Close()
	}
	return nil
}

// discard frees what an unfinished stream holds. After Close it does nothing.
func (w streamWriter) discard() {
	if w.archive != nil {
		w.archive.Discard()
	}
}

// describeNewArchive says what an archive that has just been written survives.
func describeNewArchive(r archive.Report) string {
	return "has " + text.FormatShare(r.Repair) + " parity, and survives any one " + describeBurst(r.Margin)
}

// A patientReader passes a feed off as stored data, so that a Writer does not end a
// frame at each pause. Nobody reads an archive live, and short frames would make it longer.
type patientReader struct{ io.Reader }

func (patientReader) IsStored() bool { return true }
