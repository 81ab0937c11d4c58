package main

// The one search that finds all that some inputs hold, for repair and decrypt --stream.

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/archive"
	"github.com/sssc/sssc/internal/text"
)

// An item is an archive or an ordinary stream that a search has found.
type item struct {
	archive *archive.Archive // or nil
	stream  *sssc.Gathered   // if archive is nil
}

func (i item) id() [16]byte {
	if i.archive != nil {
		return i.archive.ID()
	}
	return i.stream.ID
}

// An inventory is what the inputs hold.
type inventory struct {
	store    *storage
	archives []*archive.Archive
	streams  []*sssc.Gathered
	limit    error // why there may be more, or nil
}

func (v *inventory) items() []item {
	var items []item
	for _, a := range v.archives {
		items = append(items, item{archive: a})
	}
	for _, stream := range v.streams {
		items = append(items, item{stream: stream})
	}
	return items
}

// A search is for the archives, and the key's ordinary streams, whose ids --stream accepts.
type search struct {
	files    *fileSet
	inputs   []*input
	stream   streamFlag
	activity string // labels the progress bar, or is "" for none
}

// findAll returns an error if there is none.
func (s search) findAll(log *damageLog) (*inventory, error) {
	store, err := newStorage(s.files, s.inputs)
	if err != nil {
		return nil, err
	}
	if s.activity != "" {
		s.files.closers = append(s.files.closers, store.showProgress(s.activity))
	}
	defer store.reportBadSectors(log)
	archives, tooNew := store.findArchives()
	if tooNew != nil && !errors.Is(tooNew, archive.ErrNewerVersion) {
		return nil, tooNew
	}
	s.files.closers = append(s.files.closers, func() { closeArchives(archives) })
	found := &inventory{store: store}
	found.archives = slices.DeleteFunc(slices.Clone(archives), func(a *archive.Archive) bool { return !s.stream.matches(a.ID()) })

	g := newGathering(store, s.files, log)
	if len(archives) > 0 {
		g.sections = []*io.SectionReader{archives[0].Noise()}
	}
	// Without a key, nobody is asked for a passphrase in case a stream lies beside an archive.
	var noStream error
	hasOthers := len(archives) > 0
	if len(found.archives) == 0 || !log.from.hasNoKey() {
		found.streams, noStream = g.findStreams(func(id [16]byte) bool {
			hasOthers = true
			return s.stream.matches(id)
		})
	}
	if noStream != nil && !errors.Is(noStream, sssc.ErrNoStream) {
		return nil, noStream
	}
	found.limit = cmp.Or(tooNew, g.limit)
	for _, a := range archives {
		found.streams, err = withoutStreamOf(a, found.streams, log.key)
		if err != nil {
			return nil, err
		}
	}

	if len(found.archives)+len(found.streams) > 0 {
		// Envelopes in the noise that are for others have hidden nothing that was asked for.
		log.from.envelopes.stop()
		g.describeTo(log, store, found.streams)
		return found, nil
	}
	if tooNew != nil {
		return nil, tooNew
	}
	if s.stream != "" && (noStream == sssc.ErrNoStream || hasOthers) {
		return nil, fmt.Errorf("%s: no stream of this key has an id that begins with %s, and no archive; without --stream, repair lists them if it finds several", store.name, s.stream)
	}
	return nil, g.whyNoStream(store, noStream)
}

// choose returns the one item that the inputs hold, or that --stream names.
func (s search) choose(found *inventory) (item, error) {
	if found.limit != nil {
		warnf("the search was cut short: %v", found.limit)
	}
	items := found.items()
	// A search that was cut short cannot show that its one item is the only one.
	isOpenChoice := len(items) > 1 || found.limit != nil && s.stream == ""
	if !isOpenChoice {
		return items[0], nil
	}
	var counts []string
	var list strings.Builder
	if len(found.archives) > 0 {
		counts = append(counts, text.Counted(len(found.archives), "archive"))
	}
	for _, a := range found.archives {
		fmt.Fprintf(&list, "\n  %x  an archive of %s", a.ID(), text.Counted(a.Size(), "byte"))
	}
	if len(found.streams) > 0 {
		counts = append(counts, text.Counted(len(found.streams), "stream"))
	}
	return item{}, fmt.Errorf("found %s in %s; choose one with --stream and the start of its id, or take all with repair --all:%s%s",
		strings.Join(counts, " and "), found.store.name, list.String(), listStreams(found.streams))
}

// readChosen decrypts the archive or the ordinary stream that --stream names, whatever
// else the inputs hold. Damage is no error.
func (s search) readChosen(out io.Writer, log *damageLog) (damaged bool, err error) {
	found, err := s.findAll(log)
	if err != nil {
		return false, err
	}
	defer found.store.reportBadSectors(log)
	chosen, err := s.choose(found)
	if err != nil {
		return false, err
	}
	if chosen.archive != nil {
		damaged, err = readArchiveAlone(out, chosen.archive, log)
		if errors.Is(err, sssc.ErrNoStream) {
			return false, log.newClues().whyNoneInArchive(chosen.archive, found.store.name, err)
		}
		return damaged, found.store.blame(err)
	}
	if needsWholeStream(log.opts) {
		return false, usagef("of an ordinary stream, --stream goes with none of --offset, --length and --on-damage salvage")
	}
	err = readGathered(out, chosen.stream, log)
	if errors.Is(err, sssc.ErrDamaged) {
		return true, nil
	}
	return false, err
}
