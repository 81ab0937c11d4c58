package main

// One pass over a stream, for decrypt and verify.

import (
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/armor"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/internal/wire/media"
)

// readStream decrypts in to out, in whichever form it is. Damage is no error.
func readStream(out io.Writer, in *input, log *damageLog) (damaged bool, err error) {
	defer in.bar.stop()
	wire := &wireInput{input: in, log: log, search: &search{key: log.key, from: log.from}}
	err = wire.copyPlaintext(out)
	switch damaged = errors.Is(err, sssc.ErrDamaged); {
	case err == nil || damaged:
		return damaged, log.report.Err()
	case errors.Is(err, sssc.ErrNoStream):
		return false, wire.search.whyNoStream(err, in.name, max(in.size, wire.position.Load()), log.opts.Bare)
	case errors.Is(err, sssc.ErrNewerVersion):
		return false, fmt.Errorf("%s: %w", in.name, err)
	}
	return false, err
}

// A wireInput watches the input, and ends it if the report cannot be written.
// The Reader may call Read from a goroutine of its own.
type wireInput struct {
	*input
	log      *damageLog
	search   *search
	position atomic.Int64

	began time.Time // when the first byte came
	quiet bool      // whether the note on silence is given, or needless
}

func (w *wireInput) copyPlaintext(out io.Writer) error {
	stream, length, err := w.decode()
	if err != nil {
		return err
	}
	opts := w.log.opts
	opts.OnEvent = w.log.add
	opts.Stored = w.size >= 0
	opts.SkipUnreadable = true
	r, err := sssc.NewReader(stream, w.log.key, &opts)
	if err != nil {
		return err
	}
	_, err = r.WriteTo(w.log.track(r, out))
	w.log.update()
	w.log.wireLength = length()
	return err
}

// decode returns the stream's own bytes, and a function that counts those read.
func (w *wireInput) decode() (stream io.Reader, length func() int64, err error) {
	stream = w
	stored := &storedInput{wireInput: w}
	if w.size >= 0 {
		stream = stored
	}
	length = func() int64 { return max(w.size, w.position.Load()) }
	if w.log.opts.Bare {
		w.quiet = true
		return stream, length, nil
	}

	stored.onUnreadable = func(_, _ int64) {} // they are read again
	found, err := w.search.run(stream)
	if err != nil {
		return nil, nil, err
	}
	if !found.Verified {
		return nil, nil, sssc.ErrNoStream
	}
	w.quiet = true
	w.log.diagnosis = found.Diagnosis
	if found.Form == armor.Binary {
		// The Reader finds the bad sectors itself, and so can report them in order.
		stored.onUnreadable = nil
		w.log.wireStart = found.Dropped
		return found.Reader, length, nil
	}
	stored.onUnreadable = func(offset, length int64) { w.log.addUnreadable(w.name, offset, length) }
	decoded := &countedReader{Reader: found.Reader}
	return decoded, decoded.count.Load, nil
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
		w.quiet = true
		notef("no frame has verified in the first %s; %s", text.Counted(w.position.Load(), "byte"), w.search.whySilence())
	}
	n, err := w.input.Read(p)
	if w.position.Add(int64(n)) == int64(n) {
		w.began = time.Now()
	}
	return n, err
}

// isUnexplainedSilence goes by verified frames and the input's length alone, so
// it is no decryption oracle.
func (w *wireInput) isUnexplainedSilence() bool {
	return !w.quiet && w.position.Load() >= silentBytes && time.Since(w.began) >= silentTime
}

// A storedInput is the wireInput of a file or a disk. Its ReadAt and Seek let a
// Reader go to a range, pass a bad sector, and go back once it has a wrapped key.
type storedInput struct {
	*wireInput

	// onUnreadable, if set, has Read give zeros for a bad sector, instead of failing.
	onUnreadable func(offset, length int64)
}

func (s *storedInput) Read(p []byte) (int, error) {
	n, err := s.wireInput.Read(p)
	switch {
	case s.onUnreadable == nil || !media.IsUnreadable(err):
		return n, err
	case n > 0: // the next Read fails again
		return n, nil
	}
	from := s.position.Load()
	return media.ReadPast(s, p, err, func(offset, length int64) { s.onUnreadable(from+offset, length) })
}

func (s *storedInput) ReadAt(p []byte, offset int64) (int, error) {
	return s.source.(media.File).ReadAt(p, offset)
}

func (s *storedInput) Seek(offset int64, whence int) (int64, error) {
	at, err := s.source.(media.File).Seek(offset, whence)
	if err == nil {
		s.position.Store(at - s.start)
		s.bar.set(at - s.start)
	}
	return at, err
}

type countedReader struct {
	io.Reader
	count atomic.Int64
}

func (c *countedReader) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.count.Add(int64(n))
	return n, err
}
