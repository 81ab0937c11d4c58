package main

// The search for ordinary streams in copies, parts and images.

import (
	"bytes"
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

	binaries []*io.SectionReader // the sections, and what their text decodes to
	origins  []origin            // one for each of those
	texts    []int               // the indexes of the sections that hold text
}

// An origin says where some bytes that are searched have come from.
type origin struct {
	section   int
	isDecoded bool
}

func newGathering(store *storage, files *fileSet, log *damageLog) *gathering {
	return &gathering{name: store.name, sections: store.sections, files: files, clues: log.newClues()}
}

// findStreams returns the streams, in any form, whose ids keep accepts. keep may be nil.
func (g *gathering) findStreams(keep func(id [16]byte) bool) ([]*sssc.Gathered, error) {
	for i, section := range g.sections {
		g.addBinary(section, origin{section: i})
	}
	// The parts that are text stay in their order too, so that frames which were cut in two join.
	for i, section := range g.sections {
		decoded := &spool{files: g.files, name: g.name}
		if err := armor.Extract(decoded, fromStart(section), g.clues.key); err != nil {
			return nil, err
		}
		if decoded.section().Size() > 0 {
			g.texts = append(g.texts, i)
			g.addBinary(decoded.section(), origin{section: i, isDecoded: true})
		}
	}
	if err := g.addOrderedPages(); err != nil {
		return nil, err
	}
	return sssc.Gather(g.binaries, g.clues.key, &sssc.GatherOptions{Keep: keep, OnLimit: func(reason error) { g.limit = reason }})
}

func fromStart(section *io.SectionReader) io.Reader {
	return io.NewSectionReader(section, 0, section.Size())
}

func (g *gathering) addBinary(binary *io.SectionReader, from origin) {
	if binary.Size() > 0 {
		g.binaries = append(g.binaries, binary)
		g.origins = append(g.origins, from)
	}
}

// addOrderedPages is for armor whose pages are files of their own, in any order. A
// frame may be spread over more of them than sssc.Gather would try to join.
func (g *gathering) addOrderedPages() error {
	if len(g.texts) < 2 {
		return nil
	}
	var files []io.Reader
	for _, i := range g.texts {
		files = append(files, fromStart(g.sections[i]))
	}
	pages, err := armor.OrderPages(files)
	for _, page := range pages {
		data := io.NewSectionReader(bytes.NewReader(page.Data), 0, int64(len(page.Data)))
		g.addBinary(data, origin{section: g.texts[page.File], isDecoded: true})
	}
	return err
}

// unusedBy returns the indexes of the sections that hold nothing of a stream which has
// been read, and that could be another.
func (g *gathering) unusedBy(stream *sssc.Gathered) []int {
	isUsed := map[int]bool{}
	for i, from := range g.origins {
		isUsed[from.section] = isUsed[from.section] || stream.Uses(i)
	}
	var unused []int
	for i := range g.sections {
		if !isUsed[i] && g.couldBeStream(i) {
			unused = append(unused, i)
		}
	}
	return unused
}

// couldBeStream rules out a sliver, and a page with only the first or the last line of armor.
func (g *gathering) couldBeStream(index int) bool {
	const shortestStream, longestPage = 56, 8 << 10

	section := g.sections[index]
	if section.Size() > longestPage || slices.Contains(g.texts, index) {
		return true
	}
	content, err := io.ReadAll(fromStart(section))
	return err != nil || len(content) >= shortestStream && !strings.Contains(text.Decode(content), " SSSC STREAM-----")
}

// describeTo gives the log what a Reader of one input would have told it of the text.
func (g *gathering) describeTo(log *damageLog, store *storage, streams []*sssc.Gathered) {
	if slices.ContainsFunc(streams, g.isText) {
		log.form = armor.Armor
	}
	// Otherwise the text is another stream's, and its faults are no cause.
	if log.form == armor.Armor || len(g.texts) == 0 {
		log.diagnosis = store.diagnose
	}
}

func (g *gathering) isText(stream *sssc.Gathered) bool {
	for i, from := range g.origins {
		if from.isDecoded && stream.Uses(i) {
			return true
		}
	}
	return false
}

// whyNoStream takes an error of findStreams that matches sssc.ErrNoStream.
func (g *gathering) whyNoStream(store *storage, err error) error {
	g.clues.diagnosis = store.diagnose()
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
		return false, g.whyNoStream(store, err)
	}
	if err != nil {
		return false, err
	}
	if needsWholeStream(log.opts) {
		return false, usagef("of an ordinary stream, --follow, --offset, --length and --on-damage salvage take one input;\njoin the parts with cat, or with sssc repair")
	}
	if len(streams) > 1 || g.limit != nil {
		return false, fmt.Errorf("%s are not the parts or copies of one stream; take one input at a time, choose a stream with decrypt --stream ID,\nor part the streams with sssc repair --all:%s",
			store.name, listStreams(streams))
	}
	g.describeTo(log, store, streams)
	err = readGathered(out, streams[0], log)
	damaged = errors.Is(err, sssc.ErrDamaged)
	if err != nil && !damaged {
		return false, err
	}
	if unused := g.unusedBy(streams[0]); len(unused) > 0 {
		// It may be a file of its own, which the user expects in the output.
		for _, i := range unused {
			log.addUnused(store.inputs[i].name, store.sections[i].Size())
		}
		return true, nil
	}
	if !damaged && log.onlyLooks {
		log.partsDiffer, err = differFromStream(store, streams[0].Key)
		return false, err
	}
	return damaged, nil
}

// needsWholeStream reports whether the options ask for what a gathered stream cannot give.
func needsWholeStream(opts sssc.ReaderOptions) bool {
	return opts.Follow || opts.Range != nil || opts.OnDamage == sssc.Salvage
}

// differFromStream reports whether the inputs, joined in order, are anything but an
// untouched stream. Gathering cannot tell, since it passes over all that it does not need.
func differFromStream(store *storage, key *sssc.Key) (bool, error) {
	var parts []io.Reader
	for _, section := range store.sections {
		parts = append(parts, fromStart(section))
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
