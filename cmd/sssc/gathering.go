package main

// The search for ordinary streams in copies, parts and images.

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/armor"
	"github.com/sssc/sssc/internal/text"
)

// A gathering searches stored data for the streams of a key.
type gathering struct {
	name     string // of the inputs
	sections []*io.SectionReader
	files    *fileSet
	clues    *clues

	limit error // why there may be more streams than were found, or nil
}

func newGathering(store *storage, files *fileSet, log *damageLog) *gathering {
	return &gathering{name: store.name, sections: store.sections, files: files, clues: log.newClues()}
}

// findStreams returns the streams, in any form, whose ids keep accepts. keep may be nil.
func (g *gathering) findStreams(keep func(id [16]byte) bool) ([]*sssc.Gathered, error) {
	// The parts that are text stay in their order too, so that frames which were cut in two join.
	binary := slices.Clone(g.sections)
	for _, section := range g.sections {
		decoded := &spool{files: g.files, name: g.name}
		if err := armor.Extract(decoded, io.NewSectionReader(section, 0, section.Size()), g.clues.key); err != nil {
			return nil, err
		}
		binary = append(binary, decoded.section())
	}
	binary = slices.DeleteFunc(binary, func(section *io.SectionReader) bool { return section.Size() == 0 })
	return sssc.Gather(binary, g.clues.key, &sssc.GatherOptions{Keep: keep, OnLimit: func(reason error) { g.limit = reason }})
}

// whyNoStream takes an error of findStreams that matches sssc.ErrNoStream.
func (g *gathering) whyNoStream(err error) error {
	return g.clues.whyNoneIn(g.sections, g.name, err)
}

func listStreams(streams []*sssc.Gathered) string {
	var list strings.Builder
	for _, s := range streams {
		size := text.Counted(s.Size, "byte")
		if !s.Ended {
			size = "at least " + size
		}
		fmt.Fprintf(&list, "\n  %x  %s", s.ID, size)
	}
	return list.String()
}

// readParts decrypts the one ordinary stream of which the inputs are parts or copies.
// Damage is no error.
func readParts(out io.Writer, store *storage, files *fileSet, log *damageLog) (damaged bool, err error) {
	g := newGathering(store, files, log)
	streams, err := g.findStreams(nil)
	store.reportBadSectors(log)
	if errors.Is(err, sssc.ErrNoStream) {
		return false, g.whyNoStream(err)
	}
	if err != nil {
		return false, err
	}
	if log.opts.Follow || log.opts.Range != nil || log.opts.OnDamage == sssc.Salvage {
		return false, usagef("of an ordinary stream, --follow, --offset, --length and --on-damage salvage take one input;\njoin the parts with cat, or with sssc repair")
	}
	if len(streams) > 1 || g.limit != nil {
		return false, fmt.Errorf("%s are not the parts or copies of one stream; take one input at a time, or part the streams with sssc repair --all:%s",
			store.name, listStreams(streams))
	}
	err = readGathered(out, streams[0], log)
	if errors.Is(err, sssc.ErrDamaged) {
		return true, nil
	}
	if err == nil && log.onlyLooks {
		log.partsDiffer, err = differFromStream(store, streams[0].Key)
	}
	return false, err
}

// differFromStream reports whether the inputs, joined in order, are anything but an
// untouched stream. Gathering cannot tell, since it passes over all that it does not need.
func differFromStream(store *storage, key *sssc.Key) (bool, error) {
	var parts []io.Reader
	for _, section := range store.sections {
		parts = append(parts, io.NewSectionReader(section, 0, section.Size()))
	}
	r, err := armor.Open(io.MultiReader(parts...), key, &armor.Options{Reader: sssc.ReaderOptions{Stored: true}})
	if err == nil {
		_, err = r.WriteTo(io.Discard)
	}
	if errors.Is(err, sssc.ErrDamaged) || errors.Is(err, sssc.ErrNoStream) {
		return true, nil
	}
	return err == nil && r.Stats().Faults > 0, err
}

// readGathered writes a stream's plaintext to w. The log may be nil.
func readGathered(w io.Writer, stream *sssc.Gathered, log *damageLog) error {
	var opts sssc.ReaderOptions
	if log != nil {
		opts.OnEvent = log.add
		opts.OnDamage = log.opts.OnDamage
	}
	r, err := stream.NewReader(&opts)
	if err != nil {
		return err
	}
	if log == nil {
		_, err = r.WriteTo(w)
		return err
	}
	_, err = r.WriteTo(log.track(r, w))
	log.update()
	return cmp.Or(log.report.Err(), err)
}
