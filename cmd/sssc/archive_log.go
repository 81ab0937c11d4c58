package main

// What a damageLog tells of archives.

import (
	"cmp"
	"encoding/hex"
	"strings"

	"github.com/sssc/sssc/archive"
	"github.com/sssc/sssc/internal/text"
)

const checksumsOnly = "without a key only checksums are checked, which show accidents but not forgery"

// archiveFindings are what a run has learned of the archives in its input.
type archiveFindings struct {
	found   bool
	reports []archive.Report // of those that were checked

	damagedInPipe bool // whether one had damage where it could not be repaired

	// What has gone unread.
	streamsBeside int  // ordinary streams beside an archive
	besideStream  bool // an archive beside an ordinary stream
}

// An archiveRecord is an archive.Report as a line of --report.
type archiveRecord struct {
	Event     string `json:"event"`
	ID        string `json:"id"`
	State     string `json:"state"`
	Margin    int64  `json:"margin"`
	BadBlocks int64  `json:"bad_blocks"`
	Repaired  int64  `json:"repaired"`
	Lost      int64  `json:"lost"`
	Noise     int64  `json:"noise"`
	Foreign   int64  `json:"foreign"`
}

// A blocksRecord is a range of the stream inside an archive whose blocks were bad.
type blocksRecord struct {
	Event      string `json:"event"`
	WireOffset int64  `json:"wire_offset"`
	WireLength int64  `json:"wire_length"`
}

// addArchive takes the result of checking or healing an archive.
func (l *damageLog) addArchive(a *archive.Archive, r archive.Report) {
	if l.opts.Follow && r.State == archive.Repairable && r.Foreign > 0 && r.BadBlocks == 0 && r.Noise == 0 {
		// Its only flaw is the other archives, and those are read too.
		r.State = archive.Untouched
	}
	l.archives.found = true
	l.archives.reports = append(l.archives.reports, r)
	if l.report == nil {
		return
	}
	for damage := range a.Damage() {
		record := blocksRecord{Event: "blocks-lost", WireOffset: damage.Offset, WireLength: damage.Length}
		if damage.Repaired {
			record.Event = "blocks-repaired"
		}
		l.report.Add(record)
	}
	l.report.Add(archiveRecord{
		Event: "archive", ID: hex.EncodeToString(r.ID[:]), State: r.State.String(), Margin: r.Margin,
		BadBlocks: r.BadBlocks, Repaired: r.Repaired, Lost: r.Lost, Noise: r.Noise, Foreign: r.Foreign,
	})
}

// hasUnreadNeighbours reports whether the input holds an archive and something
// else to decrypt, of which only one was read.
func (l *damageLog) hasUnreadNeighbours() bool {
	found := l.archives
	hasOtherArchive := len(found.reports) > 0 && found.reports[0].Foreign > 0 && !l.opts.Follow
	return hasOtherArchive || found.streamsBeside > 0 || found.besideStream
}

func (l *damageLog) noteUnreadNeighbours() {
	if !l.hasUnreadNeighbours() {
		return
	}
	verb := "is"
	unread := "another archive"
	if l.archives.besideStream {
		unread = "an archive"
	} else if streams := l.archives.streamsBeside; streams > 0 {
		unread = text.Counted(streams, "ordinary stream")
		if streams > 1 {
			verb = "are"
		}
	}
	notef("beside what was read, there %s %s in %s; sssc repair --all writes each to a file of its own", verb, unread, l.name)
}

// summarizeArchives tells the user of decrypt about any archive that was not untouched.
func (l *damageLog) summarizeArchives() {
	if l.archives.damagedInPipe {
		notef("%s: %v", l.name, archive.ErrDamagedPipe)
	}
	for _, r := range l.archives.reports {
		// A stream beside the archive is no damage, and healing would drop it.
		hasStrayBytes := r.Noise > 0 && l.archives.streamsBeside == 0
		if r.State == archive.BeyondRepair {
			notef("%s: the archive is beyond repair: %s;\nif there is another copy or part, even a damaged one, name it too", l.name, describeArchiveDamage(r))
		} else if r.State == archive.Repairable && (r.BadBlocks > 0 || hasStrayBytes) {
			notef("%s: the archive is damaged, and was repaired as it was read: %s;\nsssc repair heals what is stored", l.name, describeArchiveDamage(r))
		}
	}
	l.noteUnreadNeighbours()
}

// describeArchiveDamage is for an archive that is not untouched.
func describeArchiveDamage(r archive.Report) string {
	var parts []string
	if r.Truncated {
		parts = append(parts, "its end and all of its parity are missing")
	} else if r.BadBlocks > 0 {
		parts = append(parts, text.FormatCount(r.BadBlocks)+" of "+text.Counted(r.FileSize/archive.BlockSize, "block")+" bad or missing")
	}
	if r.Lost > 0 && !r.Truncated {
		parts = append(parts, text.Counted(r.Lost, "byte")+" of its stream cannot be rebuilt")
	}
	if r.FailedColumns > 0 {
		parts = append(parts, "a block is wrong though its checksums hold")
	}
	// The bad blocks are noise too, and have been counted.
	if stray := r.Noise - r.BadBlocks*archive.BlockSize; stray > 0 {
		parts = append(parts, text.Counted(stray, "stray byte"))
	}
	if r.Foreign > 0 {
		parts = append(parts, text.Counted(r.Foreign, "byte")+" of another archive")
	}
	return cmp.Or(strings.Join(parts, ", "), "its blocks are out of order")
}

// describeBurst words a margin.
func describeBurst(margin int64) string {
	return "burst of " + text.Counted(margin, "byte")
}
