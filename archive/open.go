package archive

import (
	"bytes"
	"io"
	"sync"
	"sync/atomic"
)

// Options are the settings of [Open] and [Find]. Nil means the defaults.
type Options struct {
	// TempDir is the folder for a temporary file of rebuilt blocks, which is needed
	// when more than 4 MiB are missing. The default is that of [os.TempDir].
	TempDir string
}

// An Archive is one archive in some inputs. It reads the stream, and repairs it
// unasked. It is safe for concurrent use.
//
// The inputs must stay open and unchanged until it is closed. An error from one
// is passed on, so wrap a failing disk to give zeros for what it cannot read.
type Archive struct {
	source  *joined
	tempDir string
	shape   shape
	view    view
	recent  recentBlock

	// table is where the good blocks are, which are read without the mutex. Until
	// there is a survey it is presumed, which has every block at its offset.
	table    atomic.Pointer[table]
	presumed *table

	mutex  sync.Mutex
	survey *survey // nil until the inputs have been scanned
	repair *repair // nil until the columns have been rebuilt, or tried
	closed bool
}

// Recognize reports whether the inputs look like an archive of any version, or
// like parts of one. It reads 32 samples of 4 KiB from each, so it also knows an
// archive whose start is gone. It can miss one that is a small part of its input,
// which [Open] still finds.
func Recognize(inputs []*io.SectionReader) (bool, error) {
	const samples = 32
	const sampleSize = int64(BlockSize + len(magic)) // holds a magic number wherever it begins

	source, err := join(inputs)
	if err != nil {
		return false, err
	}
	buffer := make([]byte, sampleSize)
	for i, input := range inputs {
		start := source.ends[i] - input.Size()
		sample := buffer[:min(sampleSize, input.Size())]
		room := input.Size() - int64(len(sample))
		steps := min(samples-1, (room+BlockSize-1)/BlockSize)
		for step := range steps + 1 {
			offset := room
			if step < steps {
				offset = room / steps * step
			}
			if err := source.read(sample, start+offset); err != nil {
				return false, err
			}
			if bytes.Contains(sample, []byte(magic)) {
				return true, nil
			}
		}
	}
	return false, nil
}

// Open returns the archive in the inputs, which may be its parts in any order,
// damaged copies, or the image of a disk. They are read as if they were joined in
// the order given. If they hold several archives, Open takes the one with the most
// blocks, and its [Report] counts the others as Foreign.
//
// If the inputs have the size of a whole archive, and its first block, last data
// block and last block, Open reads only those, and the inputs are searched when
// damage is first met. Otherwise it searches them at once.
//
// The error for inputs with no archive that it can read is [ErrNoArchive], or
// wraps [ErrNewerVersion].
func Open(inputs []*io.SectionReader, opts *Options) (*Archive, error) {
	source, err := join(inputs)
	if err != nil {
		return nil, err
	}
	presumed, ok, err := presumeWhole(source)
	if err != nil {
		return nil, err
	}
	if ok {
		a := newArchive(source, presumed, wholeTable(presumed.layout.Total()), source.size, opts)
		a.presumed = a.table.Load()
		return a, nil
	}

	found, err := scan(source)
	if err != nil {
		return nil, err
	}
	var largest *family
	for _, f := range found.families {
		if f.likeliest() != nil && (largest == nil || f.blocks > largest.blocks) {
			largest = f
		}
	}
	if largest == nil || found.laterBlocks > largest.blocks {
		return nil, found.whyNone()
	}
	return openFamily(found, largest, opts)
}

// Find returns every archive that has a good block in the inputs, in the order in
// which they first appear. It searches the inputs once. Close each archive when it
// has been dealt with, to free what its repair has kept.
//
// If there is none, the error is as that of [Open]. If some are of a later version,
// Find returns the others together with an error that wraps [ErrNewerVersion].
func Find(inputs []*io.SectionReader, opts *Options) ([]*Archive, error) {
	source, err := join(inputs)
	if err != nil {
		return nil, err
	}
	found, err := scan(source)
	if err != nil {
		return nil, err
	}
	var archives []*Archive
	for _, f := range found.families {
		if f.likeliest() == nil {
			continue
		}
		a, err := openFamily(found, f, opts)
		if err != nil {
			return nil, err
		}
		archives = append(archives, a)
	}
	if len(archives) == 0 || found.laterBlocks > 0 {
		return archives, found.whyNone()
	}
	return archives, nil
}

// whyNone returns the error for inputs in which an archive could not be opened.
func (c *census) whyNone() error {
	if c.laterVersion != 0 {
		return newerVersionError(c.laterVersion)
	}
	return ErrNoArchive
}

// presumeWhole returns the archive's shape, if the inputs begin and end as one
// whole archive does. Their size then vouches for the length that it claims.
func presumeWhole(source *joined) (shape, bool, error) {
	if source.size == 0 || source.size%BlockSize != 0 {
		return shape{}, false, nil
	}
	first, last := make([]byte, BlockSize), make([]byte, BlockSize)
	if err := source.read(first, 0); err != nil {
		return shape{}, false, err
	}
	if err := source.read(last, source.size-BlockSize); err != nil {
		return shape{}, false, err
	}
	h, good := parseBlock(last)
	if !good || h.kind != kindParity {
		return shape{}, false, nil
	}
	s := newShape(h.identity, h.length)
	if s.fileSize() != source.size || h.index != s.layout.Total()-1 || !s.header(0).matches(first) {
		return shape{}, false, nil
	}
	// The length must not rest on the word of one block, which could be forged.
	lastData := s.layout.Data - 1
	if err := source.read(last, lastData*BlockSize); err != nil {
		return shape{}, false, err
	}
	return s, s.header(lastData).matches(last), nil
}

func openFamily(found *census, f *family, opts *Options) (*Archive, error) {
	claimed := f.likeliest()
	s, err := newSurvey(found, f, claimed)
	if err != nil {
		return nil, err
	}
	// The archives share the noise. If each could count all of the inputs, many forged
	// blocks with ids of their own would each justify a stream as long as that.
	evidence := f.blocks*BlockSize + s.noise/int64(len(found.families))
	a := newArchive(found.source, claimed.shape, s.table, evidence, opts)
	a.survey = s
	return a, nil
}

// newArchive takes as evidence how many bytes of the inputs may be this archive's.
func newArchive(source *joined, s shape, t table, evidence int64, opts *Options) *Archive {
	a := &Archive{source: source, shape: s, view: newView(s, t, evidence)}
	if opts != nil {
		a.tempDir = opts.TempDir
	}
	a.table.Store(&t)
	return a
}

// ID returns the archive's random id. It is not that of the stream inside.
func (a *Archive) ID() [16]byte {
	return a.shape.id
}

// Close removes the temporary file, if there is one. It does not close the inputs.
func (a *Archive) Close() error {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.closed = true
	done := a.repair
	a.repair = nil
	if done == nil {
		return nil
	}
	return done.close()
}

// ensureSurvey scans the inputs, unless that has been done. The mutex must be held.
func (a *Archive) ensureSurvey() error {
	if a.closed {
		return errClosed
	}
	if a.survey != nil {
		return nil
	}
	found, err := scan(a.source)
	if err != nil {
		return err
	}
	f := found.familyOf(a.shape.identity)
	s, err := newSurvey(found, f, found.claimOf(f, a.shape.length))
	if err != nil {
		return err
	}
	a.survey = s
	a.table.Store(&s.table)
	return nil
}

// ensureRepair rebuilds the damaged columns, unless that has been done. Without
// keep it only learns which of them can be rebuilt, which needs no temporary file.
// The mutex must be held.
func (a *Archive) ensureRepair(keep bool) error {
	if err := a.ensureSurvey(); err != nil {
		return err
	}
	if a.repair == nil {
		a.repair = newRepair(a.source, a.shape, a.survey)
	}
	return a.repair.rebuild(keep, a.tempDir)
}
