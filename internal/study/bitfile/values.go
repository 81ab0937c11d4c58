package bitfile

import (
	"fmt"
	"io"
	"slices"

	"github.com/sssc/sssc/internal/text"
)

// A valueSource gives the values that a packer joins.
type valueSource interface {
	// next returns io.EOF at the end.
	next() (uint64, error)
	// description says, once they have been read, what the values were.
	description() string
}

// A packer joins values of one width into bytes.
type packer struct {
	values valueSource
	width  int

	value   uint64
	left    int // bits of value that are not yet given out
	padding int
	err     error
}

func (k *packer) Read(p []byte) (n int, err error) {
	for ; n < len(p) && k.err == nil; n++ {
		b, filled := k.nextByte()
		if filled < 8 && (filled == 0 || k.err != io.EOF) {
			break
		}
		k.padding = 8 - filled
		p[n] = b << k.padding
	}
	if n > 0 {
		return n, nil
	}
	return 0, k.err
}

func (k *packer) nextByte() (b byte, filled int) {
	for filled < 8 {
		if k.left == 0 {
			k.value, k.err = k.values.next()
			if k.err != nil {
				break
			}
			k.left = k.width
		}
		take := min(8-filled, k.left)
		k.left -= take
		b = b<<take | byte(k.value>>k.left)&(1<<take-1)
		filled += take
	}
	return b, filled
}

// longestRun is how long twoValues waits for a second value.
const longestRun = 1 << 20

// twoValues makes a 0 of the lower of two values, and a 1 of the higher.
type twoValues struct {
	source numberSource
	values []number // the lower first; only one until the second has been seen

	// Until the second value is seen, it is not known whether the first is a 0 or
	// a 1. So the numbers up to there are only counted, as a run.
	started bool
	runBit  uint64
	run     int
	after   func() (uint64, error) // what ended the run
}

func (t *twoValues) next() (uint64, error) {
	if !t.started && len(t.values) == 1 {
		t.findSecond()
	}
	t.started = true
	if t.run > 0 {
		t.run--
		return t.runBit, nil
	}
	if after := t.after; after != nil {
		t.after = nil
		return after()
	}
	n, err := t.source.next()
	if err != nil {
		return 0, err
	}
	return t.bit(n)
}

func (t *twoValues) bit(n number) (uint64, error) {
	switch n.value {
	case t.values[0].value:
		return 0, nil
	case t.values[1].value:
		return 1, nil
	}
	return 0, syntaxErrorf("%s: %s is a third value among numbers that are otherwise %s or %s; "+
		"remove it, or give the width of whole numbers with --width", t.source.place(), n, t.values[0], t.values[1])
}

// findSecond counts the first value up to another one. If there is none, the
// generator is stuck at 0, 1 or -1, and the other value is taken to be 0 or 1.
func (t *twoValues) findSecond() {
	first := t.values[0]
	second := wholeNumber(1, false)
	if first.value > 0 {
		second = wholeNumber(0, false)
	}
	for ; t.run < longestRun; t.run++ {
		n, err := t.source.next()
		if err != nil {
			t.after = func() (uint64, error) { return 0, err }
			break
		}
		if n.value != first.value {
			second = n
			t.after = func() (uint64, error) { return t.bit(n) }
			break
		}
	}
	t.values = append(t.values, second)
	if second.value < first.value {
		slices.Reverse(t.values)
		t.runBit = 1
	}
}

func (t *twoValues) description() string {
	if len(t.values) < 2 {
		return "numbers of one bit each"
	}
	return fmt.Sprintf("numbers of one bit each, with %s for 0 and %s for 1", t.values[0], t.values[1])
}

// wholeValues gives whole numbers that fit a width.
type wholeValues struct {
	source numberSource
	width  int
	signed bool
}

func (w *wholeValues) next() (uint64, error) {
	n, err := w.source.next()
	switch {
	case err != nil:
		return 0, err
	case !n.whole || n.negative() && !w.signed || n.width(w.signed) > w.width:
		return 0, syntaxErrorf("%s: %s does not fit --width %d, which takes whole numbers from %s; remove it, or choose another width",
			w.source.place(), n, w.width, w.limits())
	case n.negative():
		return -n.magnitude, nil
	}
	return n.magnitude, nil
}

func (w *wholeValues) limits() string {
	half := uint64(1) << (w.width - 1)
	if w.signed {
		return fmt.Sprintf("-%d to %d", half, half-1)
	}
	return fmt.Sprintf("0 to %d", 2*half-1)
}

func (w *wholeValues) description() string {
	description := fmt.Sprintf("whole numbers of %s each", text.Counted(w.width, "bit"))
	if w.signed {
		description += ", in two's complement"
	}
	return description
}

// newPacker reads numbers like those that were surveyed. A width of 0 means that
// they take two values.
func (s *survey) newPacker(source numberSource, width int) *packer {
	if width == 0 {
		values, _ := s.commonest()
		return &packer{values: &twoValues{source: source, values: values}, width: 1}
	}
	return &packer{values: &wholeValues{source: source, width: width, signed: s.signed() && !s.twoValued()}, width: width}
}

// widthWarning returns a warning if the width is more than the numbers need.
func (s *survey) widthWarning(width int) string {
	unused := s.unusedRange(width)
	switch {
	case unused == "" || s.fittingWidth() > width:
		return ""
	case s.twoValued():
		return unused + "; if each stands for one bit, leave out --width"
	case s.fittingWidth() < width:
		return fmt.Sprintf("%s; --width %d fits them", unused, s.fittingWidth())
	default:
		return unused
	}
}
