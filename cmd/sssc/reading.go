package main

// One pass over a command's inputs, for decrypt and verify.

import (
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/archive"
	"github.com/sssc/sssc/armor"
	"github.com/sssc/sssc/internal/text"
)

// readInputs decrypts one input, or several that are parts or copies, in whichever
// form they are. Damage is no error.
func readInputs(out *output, files *fileSet, inputs []*input, log *damageLog) (damaged bool, err error) {
	in := inputs[0]
	if len(inputs) == 1 && (!in.IsStored() || log.opts.Bare) {
		return readWithProgress(out, in, log)
	}
	store, err := newStorage(files, inputs)
	if err != nil {
		return false, err
	}
	hideBar := func() {}
	if !out.terminal && !log.quiet || wantsProgress {
		hideBar = store.showProgress(log.activity())
	}
	defer func() {
		if err == nil && log.opts.Range == nil {
			// Parity and spare copies may have gone unread, but no work is left.
			store.bar.Load().set(store.size)
		}
		hideBar()
	}()
	archives, err := archivesToRead(store, log)
	defer closeArchives(archives)
	if err != nil {
		return false, err
	}
	if len(archives) > 0 {
		if out.file != nil && out.file.InPlace != nil {
			// Stored data comes fast, so there is no need to watch its pace first.
			widenPipe(out.file.InPlace)
		}
		damaged, err = readArchives(out, archives, log)
		if !errors.Is(err, sssc.ErrNoStream) {
			store.reportBadSectors(log)
			return damaged, store.blame(err)
		}
		// The archive is for another key, but an ordinary stream of this one may lie beside it.
		if beside, _ := countStreamsIn(archives[0].Noise(), archives, log); beside == 0 {
			return false, log.newClues().whyNoneInArchive(archives[0], store.name, err)
		}
		log.archives = archiveFindings{}
	}
	if len(inputs) > 1 {
		// An archive for another key is no part or copy of this stream, and goes unread.
		log.archives.besideStream = len(archives) > 0
		damaged, err = readParts(out, store, files, log)
		return damaged || log.archives.besideStream, err
	}
	hideBar()
	damaged, err = readWithProgress(out, in, log)
	if err != nil || len(archives) > 0 {
		return damaged, err
	}
	log.archives.besideStream, err = hidesArchive(store, log.stats())
	return damaged || log.archives.besideStream, err
}

// hidesArchive reports whether the noise around an ordinary stream holds an archive,
// which was too small for any sample to meet. A failing disk is not read again for it.
func hidesArchive(store *storage, read sssc.Stats) (bool, error) {
	if read.Noise < archive.BlockSize || read.Unreadable > 0 {
		return false, nil
	}
	a, err := store.openArchive()
	if a == nil {
		return false, err
	}
	return true, a.Close()
}

func readWithProgress(out *output, in *input, log *damageLog) (damaged bool, err error) {
	if !log.quiet {
		in.showProgress(log.activity(), out)
	}
	in.widenPipesForBulk(out)
	return readStream(out, in, log)
}

// readStream decrypts in to out in one pass, so it repairs no archive. Damage is no error.
func readStream(out io.Writer, in *input, log *damageLog) (damaged bool, err error) {
	defer in.bar.stop()
	wire := &wireInput{input: in, log: log, clues: log.newClues()}
	wire.isExplained.Store(log.opts.Bare || log.quiet)
	err = wire.copyPlaintext(out)
	damaged = errors.Is(err, sssc.ErrDamaged)
	switch {
	case err == nil || damaged:
		return damaged, log.report.Err()
	case errors.Is(err, sssc.ErrNoStream) && log.archives.damagedInPipe:
		return false, fmt.Errorf("%s: %w", in.name, archive.ErrDamagedPipe)
	case errors.Is(err, sssc.ErrNoStream):
		wire.clues.inArchive = log.archives.found
		return false, wire.clues.whyNoStream(err, in.name, wire.length(), log.opts.Bare)
	case errors.Is(err, sssc.ErrNewerVersion) || errors.Is(err, archive.ErrNewerVersion):
		return false, fmt.Errorf("%s: %w", in.name, err)
	}
	return false, err
}

// A wireInput watches the input, and ends it if the report cannot be written.
// The Reader may call Read from a goroutine of its own.
type wireInput struct {
	*input
	log      *damageLog
	clues    *clues
	position atomic.Int64

	began       time.Time   // when the first byte came
	isExplained atomic.Bool // whether the note on silence is given, or needless
}

// length returns how long the input is known to be.
func (w *wireInput) length() int64 { return max(w.size, w.position.Load()) }

func (w *wireInput) copyPlaintext(out io.Writer) error {
	opts := w.log.opts
	var watch *senderWatch
	if !w.IsStored() {
		watch = watchSender(w.log.heartbeat, w.log.tellOfSender)
		defer watch.stop()
	}
	opts.OnEvent = func(e sssc.Event) {
		watch.check()
		w.log.add(e)
	}
	opts.SkipUnreadable = true
	var src io.Reader = w
	if w.IsStored() {
		src = storedInput{w}
	} else if w.file != nil && !opts.Bare {
		pipe := newPipeInput(w)
		src = pipe
		defer func() {
			w.log.archives.found = pipe.isArchive.Load()
			w.log.archives.damagedInPipe = pipe.isDamaged.Load()
		}()
	}
	r, err := w.clues.open(src, opts)
	if err != nil {
		return err
	}
	watch.follow(r.Reader)
	w.isExplained.Store(true)
	w.log.form = r.Form()
	w.log.diagnosis = r.Diagnosis
	_, err = r.WriteTo(w.log.track(r.Reader, out))
	w.log.update()
	w.log.wireLength = r.Decoded()
	if r.Form() == armor.Binary {
		// The Reader may have stopped before the end.
		w.log.wireLength = w.length()
	}
	return err
}

// A live feed under the wrong key would be silent for ever. So decrypt speaks up
// once this much has come, over this long, and nothing has verified.
const (
	silentBytes = 512
	silentTime  = 3 * time.Second
)

func (w *wireInput) Read(p []byte) (int, error) {
	if err := w.log.report.Err(); err != nil {
		return 0, err
	}
	if w.isUnexplainedSilence() {
		w.isExplained.Store(true)
		notef("no frame has verified in the first %s; %s", text.Counted(w.position.Load(), "byte"), w.clues.whySilence())
	}
	n, err := w.input.Read(p)
	if w.position.Add(int64(n)) == int64(n) {
		w.began = time.Now()
		w.clues.noteStart(p[:n])
		if w.clues.isEncodedArchive {
			// Reading on would take the blocks' headers for damage, and lose most frames.
			return 0, fmt.Errorf("%s: %s", w.name, encodedArchive)
		}
	}
	return n, err
}

// isUnexplainedSilence goes by verified frames and the input's length alone, so
// it is no decryption oracle.
func (w *wireInput) isUnexplainedSilence() bool {
	return !w.isExplained.Load() && w.position.Load() >= silentBytes && time.Since(w.began) >= silentTime
}

// A storedInput is the wireInput of a file or a disk. Its ReadAt and Seek let a
// Reader go to a range, pass a bad sector, and go back to the start.
type storedInput struct{ *wireInput }

func (s storedInput) ReadAt(p []byte, offset int64) (int, error) { return s.disk.ReadAt(p, offset) }

func (s storedInput) Seek(offset int64, whence int) (int64, error) {
	at, err := s.disk.Seek(offset, whence)
	if err == nil {
		s.position.Store(at - s.start)
		s.bar.set(at - s.start)
	}
	return at, err
}
