package main

// One pass over the archives in stored inputs, for decrypt and verify.

import (
	"cmp"
	"errors"
	"io"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/archive"
)

// archivesToRead returns the archive in the inputs, or under --follow each of them.
func archivesToRead(store *storage, log *damageLog) ([]*archive.Archive, error) {
	if likely, err := store.mayHoldArchive(log.key); !likely || err != nil {
		return nil, err
	}
	if log.opts.Follow {
		return store.findArchives()
	}
	a, err := store.openArchive()
	if a == nil {
		return nil, err
	}
	return []*archive.Archive{a}, nil
}

func closeArchives(archives []*archive.Archive) {
	for _, a := range archives {
		a.Close() // It only removes a temporary file.
	}
}

// readArchives decrypts the archives' streams to out, and tells the log what state
// they are in. Damage is no error. If no frame verifies, the error is the Reader's own.
func readArchives(out io.Writer, archives []*archive.Archive, log *damageLog) (damaged bool, err error) {
	log.archives.found = true
	if !log.keyless {
		damaged, err = decryptArchives(out, archives, log)
		if err != nil {
			return false, err
		}
	}
	// decrypt has no need to look at parity that it did not use.
	if !log.onlyLooks && !archives[0].Searched() {
		return damaged, nil
	}
	for _, a := range archives {
		report, err := a.Check()
		if err != nil {
			return false, err
		}
		log.addArchive(a, report)
	}
	if !log.keyless {
		log.archives.streamsBeside, err = countStreamsIn(archives[0].Noise(), archives, log)
		if err != nil {
			return false, err
		}
	}
	return damaged || log.hasUnreadNeighbours(), nil
}

// readArchiveAlone is readArchives for one that the user has chosen, so that whatever lies
// around it is no flaw.
func readArchiveAlone(out io.Writer, a *archive.Archive, log *damageLog) (damaged bool, err error) {
	log.archives.found = true
	damaged, err = decryptArchives(out, []*archive.Archive{a}, log)
	if err != nil {
		return false, err
	}
	report, err := a.Check()
	if err != nil {
		return false, err
	}
	if report.BadBlocks > 0 || report.State == archive.BeyondRepair {
		report.Noise = 0
		report.Foreign = 0
		log.addArchive(a, report)
	}
	return damaged, nil
}

func decryptArchives(out io.Writer, archives []*archive.Archive, log *damageLog) (damaged bool, err error) {
	src, err := archivedStreams(archives, log.opts.Range != nil)
	if err != nil {
		return false, err
	}
	opts := log.opts
	opts.Stored = true
	opts.OnEvent = log.add
	r, err := sssc.NewReader(src, log.key, &opts)
	if err != nil {
		return false, err
	}
	_, err = r.WriteTo(log.track(r, out))
	log.update()
	if errors.Is(err, sssc.ErrDamaged) {
		return true, log.report.Err()
	}
	return false, cmp.Or(err, log.report.Err())
}

// archivedStreams returns the streams of some archives, one after another.
func archivedStreams(archives []*archive.Archive, isRange bool) (io.Reader, error) {
	if len(archives) > 1 {
		var streams []io.Reader
		for _, a := range archives {
			streams = append(streams, a.NewReader())
		}
		return io.MultiReader(streams...), nil
	}
	a := archives[0]
	if isRange {
		return streamOf(a), nil
	}
	// If the start is lost, a Reader may have to come back to it from a later copy of
	// the wrapped key, so it needs a source that can seek. Reading a byte shows whether it is.
	if _, err := a.ReadAt(make([]byte, 1), 0); err != nil && err != io.EOF {
		return nil, err
	}
	for damage := range a.Damage() {
		if damage.Offset == 0 && !damage.Repaired {
			return streamOf(a), nil
		}
	}
	return a.NewReader(), nil
}

func streamOf(a *archive.Archive) *io.SectionReader { return io.NewSectionReader(a, 0, a.Size()) }

// countStreamsIn returns how many of the key's ordinary streams, binary or text, lie in
// the noise around some archives. It leaves out the archives' own streams.
func countStreamsIn(noise *io.SectionReader, archives []*archive.Archive, log *damageLog) (int, error) {
	var files fileSet
	defer files.close()
	g := &gathering{name: log.name, sections: []*io.SectionReader{noise}, files: &files, clues: log.newClues()}
	streams, err := g.findStreams(nil)
	if errors.Is(err, sssc.ErrNoStream) {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	for _, a := range archives {
		streams, err = withoutStreamOf(a, streams, log.key)
		if err != nil {
			return 0, err
		}
	}
	return len(streams), nil
}

// withoutStreamOf takes an archive's own stream out of those that were found in the
// noise around it. A short frame can verify in the remains of a damaged block.
func withoutStreamOf(a *archive.Archive, streams []*sssc.Gathered, key *sssc.Key) ([]*sssc.Gathered, error) {
	if len(streams) == 0 {
		return nil, nil
	}
	head := min(clueReach, a.Size())
	tail := min(clueReach, a.Size()-head)
	ends := []*io.SectionReader{io.NewSectionReader(a, 0, head), io.NewSectionReader(a, a.Size()-tail, tail)}
	inside, err := sssc.Gather(ends, key, nil)
	if err != nil && !errors.Is(err, sssc.ErrNoStream) {
		return nil, err
	}
	var others []*sssc.Gathered
	for _, stream := range streams {
		if len(inside) == 0 || stream.ID != inside[0].ID {
			others = append(others, stream)
		}
	}
	return others, nil
}
