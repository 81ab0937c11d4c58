package archive

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sssc/sssc"
)

func TestBlocksThatDifferBothCountAsLost(t *testing.T) {
	o := newOracle(1, 100_000, 1000)
	for _, inputs := range [][][]byte{{forged(o.file, 3), o.file}, {o.file, o.file, blockOf(forged(o.file, 3), 3)}} {
		if report := wantHealed(t, o.file, inputs...); report.BadBlocks != 1 || report.Repaired != payloadSize {
			t.Errorf("%+v", report)
		}
	}
}

func TestAColumnThatContradictsItsParityIsNotWritten(t *testing.T) {
	o := newOracle(2, mebibyte, 1000)
	for name, gone := range map[string]int{"data": 4, "parity": o.total() - 1 - (o.total()-1)%2} {
		wrong := forged(o.file, 2)
		a := open(t, without(wrong, gone, 5))
		if report := must(a.Check()); report.State != BeyondRepair || report.FailedColumns != 1 {
			t.Errorf("%s: %+v", name, report)
		}
		file, err := healInPlace(t, 1<<30, without(wrong, gone, 5))
		if err != ErrBeyondRepair || !bytes.Equal(contentsOf(file.File), without(wrong, gone)) {
			t.Errorf("%s: %v, after %d bytes", name, err, file.written)
		}
	}
}

func TestTagsCondemnAColumnThatHasNoSpareParity(t *testing.T) {
	s := newSample(sssc.AESGCM, 4*mebibyte, 0, nil)
	l := secondLayoutOf(len(s.stream), 1000)
	inColumn := every(10*l.columns, l.columns, l.parityRows)
	wrong := forged(s.file, 5*l.columns)
	a := open(t, without(wrong, append(inColumn, 2)...))
	if state := must(a.Check()).State; state != Repairable {
		t.Fatalf("with no key: %v", state)
	}

	var events []sssc.Event
	_, err := io.Copy(io.Discard, must(sssc.NewReader(a.NewReader(), s.key, &sssc.ReaderOptions{
		OnEvent: func(e sssc.Event) { events = append(events, e) },
	})))
	if !errors.Is(err, sssc.ErrDamaged) {
		t.Fatal(err)
	}
	for _, e := range events {
		// A frame is a little longer than its plaintext.
		must(0, a.Reject(e.WireOffset, e.Length+e.Length/32))
	}
	var healed bytes.Buffer
	if _, err := a.Heal(&healed); err != ErrBeyondRepair || !bytes.Equal(healed.Bytes(), without(wrong, inColumn...)) {
		t.Errorf("healing gave %v, or wrote the wrong blocks", err)
	}
}

func TestALostBlockExcusesAColumnThatParityHasConfirmed(t *testing.T) {
	o := newOracle(3, mebibyte, 1000)
	a := open(t, without(o.file, append(every(0, 2, o.parityRows+1), 1)...))
	must(0, a.Reject(0, 2*payloadSize))
	if report := must(a.Check()); report.Repaired != payloadSize || report.FailedColumns != 0 {
		t.Errorf("%+v", report)
	}
}

func TestBlocksWithFalseLengthsAndIndexesAreOutvoted(t *testing.T) {
	o := newOracle(4, 600_000, 1000)
	who := decodeHeader(o.file).identity
	huge := newShape(who, MaxLength)
	for name, h := range map[string]header{
		"a huge length":       huge.header(huge.layout.Total() - 1),
		"a short length":      newShape(who, 5000).header(1),
		"data past the end":   huge.header(huge.layout.Data - 2),
		"data as the last":    huge.header(int64(o.data) - 1),
		"data among parity":   huge.header(int64(o.data) + 1),
		"parity past the end": newShape(who, 600_000).header(int64(o.total())),
	} {
		for _, input := range [][]byte{slices.Concat(blockWith(h), o.file), slices.Concat(o.file[:o.data*BlockSize], blockWith(h))} {
			if report := wantHealed(t, o.file, input); report.State != Repairable {
				t.Errorf("%s: %+v", name, report)
			}
		}
	}
}

func TestForgedFieldsCostLittle(t *testing.T) {
	huge := newShape(identity{share: maxShare}, MaxLength)
	for name, indexes := range map[string][]int64{
		"parity":    {huge.layout.Total() - 1},
		"data":      {huge.layout.Data - 2},
		"both ends": {0, huge.layout.Data / 2, huge.layout.Data - 1, huge.layout.Total() - 1},
	} {
		var input []byte
		for _, index := range indexes {
			input = append(input, blockWith(huge.header(index))...)
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)

		a := open(t, input)
		var healed bytes.Buffer
		_, err := a.Heal(&healed)
		read := must(io.Copy(io.Discard, a.NewReader()))
		ranges := len(slices.Collect(a.Damage()))
		must(0, a.Reject(0, MaxLength))
		file, inPlace := healInPlace(t, 1<<30, blockWith(huge.header(0)), input)

		runtime.ReadMemStats(&after)
		if err != ErrBeyondRepair || !bytes.Equal(healed.Bytes(), input) || read > int64(groupBlocks*len(input)) || ranges > len(indexes)+1 {
			t.Errorf("%s: %v; wrote %d, read %d, %d ranges", name, err, healed.Len(), read, ranges)
		}
		if inPlace != ErrBeyondRepair || file.written != 0 {
			t.Errorf("%s, in place: %v, after %d bytes", name, inPlace, file.written)
		}
		if used := after.TotalAlloc - before.TotalAlloc; used > 16*mebibyte {
			t.Errorf("%s: %d bytes were allocated", name, used)
		}
	}
}

func TestTheListsOfBlocksAreBounded(t *testing.T) {
	for name, sightingAt := range map[string]func(i int64) sighting{
		"runs": func(i int64) sighting { return sighting{header: header{kind: kindData}, offset: i * BlockSize} },
		"archives": func(i int64) sighting {
			return sighting{header: header{kind: kindData, identity: identity{share: int(i)}}}
		},
	} {
		found := newCensus(must(join(sections(nil))))
		var err error
		for i := int64(0); err == nil && i <= maxRuns; i++ {
			err = found.addChunk(&chunk{sightings: []sighting{sightingAt(i)}})
		}
		if !errors.Is(err, ErrLimit) || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestABlockWithImpossibleFieldsIsNoBlock(t *testing.T) {
	good := blockOf(pack([]byte("short"), 0), 0)
	for name, edit := range map[string][2]int{
		"version 0": {versionAt, 0}, "kind 0": {kindAt, 0}, "kind 4": {kindAt, 4}, "data with a length": {kindAt, 1},
		"parity among data": {kindAt, 3}, "share": {shareAt, 0xff}, "index": {indexAt + 7, 1}, "negative index": {indexAt, 0x80},
		"length": {lengthAt + 1, 1}, "reserved": {payloadAt - 1, 1}, "padding": {payloadAt + 5, 1},
	} {
		block := bytes.Clone(good)
		block[edit[0]] = byte(edit[1])
		resum(block)
		if _, err := Open(sections(block), nil); err != ErrNoArchive {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestManyForgedArchivesDoNotEachClaimAllOfTheInput(t *testing.T) {
	const count = 1000
	const length = 10 * count * payloadSize
	var input []byte
	for i := range count {
		who := identity{id: [16]byte{byte(i), byte(i >> 8)}, share: minShare}
		input = append(input, blockWith(header{identity: who, kind: kindLastData, index: dataBlocks(length) - 1, length: length})...)
	}
	archives := must(Find(sections(input), nil))
	var total int64
	for _, a := range archives {
		total += a.Size()
	}
	if len(archives) != count || total > groupBlocks*int64(len(input)) {
		t.Errorf("%d bytes of input give %d archives, with %d bytes to read", len(input), len(archives), total)
	}
}
