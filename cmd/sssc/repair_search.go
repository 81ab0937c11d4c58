package main

// The one search in which repair finds all that its inputs hold.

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

// An inventory is what repair's inputs hold.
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

// search finds the archives, and the key's ordinary streams, whose ids --stream
// accepts. It is an error if there is none.
func (j *repairJob) search(log *damageLog) (*inventory, error) {
	store, err := newStorage(j.files, j.inputs)
	if err != nil {
		return nil, err
	}
	j.files.closers = append(j.files.closers, store.showProgress("repairing"))
	defer store.reportBadSectors(log)
	archives, tooNew := store.findArchives()
	if tooNew != nil && !errors.Is(tooNew, archive.ErrNewerVersion) {
		return nil, tooNew
	}
	j.files.closers = append(j.files.closers, func() { closeArchives(archives) })
	found := &inventory{store: store}
	found.archives = slices.DeleteFunc(slices.Clone(archives), func(a *archive.Archive) bool { return !j.stream.matches(a.ID()) })

	g := newGathering(store, j.files, log)
	if len(archives) > 0 {
		g.sections = []*io.SectionReader{archives[0].Noise()}
	}
	// Without a key, nobody is asked for a passphrase in case a stream lies beside an archive.
	var noStream error
	hasOthers := len(archives) > 0
	if len(found.archives) == 0 || !j.key.hasNoKey() {
		found.streams, noStream = g.findStreams(func(id [16]byte) bool {
			hasOthers = true
			return j.stream.matches(id)
		})
	}
	if noStream != nil && !errors.Is(noStream, sssc.ErrNoStream) {
		return nil, noStream
	}
	found.limit = cmp.Or(tooNew, g.limit)
	for _, a := range archives {
		found.streams, err = withoutStreamOf(a, found.streams, j.oldKey)
		if err != nil {
			return nil, err
		}
	}

	if len(found.archives)+len(found.streams) > 0 {
		// Envelopes in the noise that are for others have hidden nothing that was asked for.
		j.key.envelopes.stop()
		return found, nil
	}
	if tooNew != nil {
		return nil, tooNew
	}
	if j.stream != "" && (noStream == sssc.ErrNoStream || hasOthers) {
		return nil, fmt.Errorf("%s: no stream of this key has an id that begins with %s, and no archive; without --stream, repair lists those that it finds", store.name, j.stream)
	}
	return nil, g.whyNoStream(noStream)
}

// choose returns the one item that the inputs hold, or that --stream names.
func (j *repairJob) choose(found *inventory) (item, error) {
	if found.limit != nil {
		warnf("the search was cut short: %v", found.limit)
	}
	items := found.items()
	// A search that was cut short cannot show that its one item is the only one.
	isOpenChoice := len(items) > 1 || found.limit != nil && j.stream == ""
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
	return item{}, fmt.Errorf("found %s in %s; choose one with --stream and the start of its id, or take all with --all:%s%s",
		strings.Join(counts, " and "), found.store.name, list.String(), listStreams(found.streams))
}
