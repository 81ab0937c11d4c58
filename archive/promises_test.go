package archive

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// The tests of this file follow the promises of docs/reference/archive-format.md. That of
// healing in place is in inplace_test.go, and that of memory in scale_test.go.

func TestAnyOneBurstIsRepaired(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	sizes := []int{50_000, 158_000, 885_000, 2_000_000}
	for _, size := range testenv.Pick(sizes[:3], sizes) {
		s := newSample(sssc.AESGCM, size, 0, nil)
		length := len(s.stream)/10 - 4096
		for _, harm := range bursts {
			last := len(s.file) - length
			acrossTheEnd := min(last, len(s.stream)/payloadSize*BlockSize-length/2)
			for _, at := range []int{0, BlockSize - 1, random.IntN(last), acrossTheEnd, last} {
				s.wantPlaintext(t, harm(s.file, at, length))
			}
		}
		s.wantPlaintext(t, putIn(s.file, len(s.file), length))
	}
}

func TestTheMarginCoversThePromisedBurstAtEverySize(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 2000 {
		w := Writer{who: identity{share: minShare + random.IntN(maxShare-minShare+1)}, length: random.Int64N(1 << random.IntN(46))}
		if report := w.Report(); float64(report.Margin) < report.Repair*float64(w.length)-4096 {
			t.Fatalf("%+v", report)
		}
	}
}

func TestAnyFourBurstsAreRepaired(t *testing.T) {
	s := large()
	random := rand.New(rand.NewPCG(3, 3))
	row := int(secondLayoutOf(len(s.stream), 1000).columns) * BlockSize
	total := len(s.stream) * 7 / 100
	for trial := range testenv.Pick(1, 3) {
		// At worst each burst only just reaches one more block of the same column.
		damaged := s.file
		left := total
		for i := 3; i >= 0; i-- {
			length := 2*row + 2 - BlockSize
			if i == 0 {
				length = left
			}
			left -= length
			damaged = bursts[(trial+i*random.IntN(2))%3](damaged, 40*i*row+BlockSize-1, length)
		}
		s.wantPlaintext(t, damaged)
	}
	for blocks := dataBlocks(16 * mebibyte); blocks < 1<<30; blocks += 1 + blocks/200 {
		layout := newShape(identity{share: 1000}, blocks*payloadSize).layout
		// Between them, the four bursts touch this many blocks after their first ones.
		further := (blocks*payloadSize*7/100 + 4*(BlockSize-2)) / BlockSize
		if worst := 4 + further/layout.Columns; worst > int64(layout.ParityRows) {
			t.Fatalf("%+v can lose %d blocks of a column", layout, worst)
		}
	}
}

func TestScatteredFaultsAreRepaired(t *testing.T) {
	s := large()
	blocks := len(s.file) / BlockSize
	random := rand.New(rand.NewPCG(4, 4))
	damaged := bytes.Clone(s.file)
	for _, index := range random.Perm(blocks)[:blocks/50] {
		blockOf(damaged, index)[random.IntN(BlockSize)] ^= 1
	}
	s.wantPlaintext(t, damaged)
	s.wantPlaintext(t, without(s.file, every(0, 16, blocks/16)...))
	s.wantPlaintext(t, without(s.file, every(63, 64, blocks/64)...))
}

// Larger files are too slow to make, so their columns' losses are only counted.
func TestScatteredFaultsFitTheColumnsUpTo100GB(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for _, length := range []int64{16 * mebibyte, 512 * mebibyte, 5 << 30, 100e9} {
		layout := newShape(identity{share: 1000}, length).layout
		for name, step := range map[string]func() int64{
			"2% at random": func() int64 { return 1 + int64(random.ExpFloat64()/-math.Log(0.98)) },
			"every 16th":   func() int64 { return 16 },
			"every 64th":   func() int64 { return 64 },
		} {
			losses := make([]int, layout.Columns)
			for index := int64(0); index < layout.Total(); index += step() {
				losses[layout.Column(index)]++
			}
			if worst := slices.Max(losses); worst > layout.ParityRows {
				t.Errorf("%s of %d bytes: a column loses %d blocks", name, length, worst)
			}
		}
	}
}

func TestAnyTwoFaultsAreRepairedInAShortArchive(t *testing.T) {
	for _, size := range []int{0, 1, 9000} {
		s := newSample(sssc.AESGCM, size, MinRepair, nil)
		// Each fault lies across two blocks.
		for first := BlockSize - 1; first < len(s.file)-1; first += BlockSize {
			for second := BlockSize - 1; second < first; second += BlockSize {
				for _, harm := range bursts {
					s.wantPlaintext(t, harm(harm(s.file, first, 2), second, 2))
				}
			}
		}
	}
}

func TestAnyFourOfFivePartsAreEnough(t *testing.T) {
	s := large()
	s.file = pack(s.stream, 0.3)
	random := rand.New(rand.NewPCG(6, 6))
	for gone := range testenv.Pick(1, 5) {
		parts := slices.Collect(slices.Chunk(s.file, (len(s.file)+4)/5))
		parts = slices.Delete(parts, gone, gone+1)
		random.Shuffle(4, func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
		s.wantPlaintext(t, parts...)
	}
}

func TestHealingNeedsNoKeyAndGivesTheOriginal(t *testing.T) {
	o := newOracle(1, 1_500_000, 1000)
	parity := o.parityRows * o.columns
	if report := wantHealed(t, o.file, o.file); report.State != Untouched || report.Margin != int64(parity-1)*BlockSize+1 {
		t.Errorf("undamaged: %+v", report)
	}
	if report := wantHealed(t, o.file, o.file[:o.data*BlockSize]); report.State != Repairable || report.Margin != 0 || report.Repaired != 0 {
		t.Errorf("with no parity: %+v", report)
	}

	// The margin is exact: that burst is repaired, and one byte more is not.
	damaged := without(o.file, 0, 2, 4)
	margin := int(must(open(t, damaged).Check()).Margin)
	at := 10*BlockSize + BlockSize - 1
	wantHealed(t, o.file, overwrite(damaged, at, margin))
	if state := must(open(t, overwrite(damaged, at, margin+1)).Check()).State; state != BeyondRepair {
		t.Errorf("past the margin: %v", state)
	}

	// Two copies that are each beyond repair combine, before and after healing.
	copies := [][]byte{cutOut(o.file, 1000, 600_000), overwrite(o.file, 580_000, 900_000)}
	wantHealed(t, o.file, copies...)
	for i, damaged := range copies {
		var healed bytes.Buffer
		if _, err := open(t, damaged).Heal(&healed); err != ErrBeyondRepair {
			t.Fatalf("copy %d: %v", i, err)
		}
		copies[i] = healed.Bytes()
		wantHealed(t, o.file, copies...)
	}
}

// decrypt returns what a stream gives, with zeros in its gaps, and the ranges that it lacks.
func decrypt(key *sssc.Key, stream io.Reader) ([]byte, []sssc.Range, error) {
	var gaps []sssc.Range
	plaintext, err := io.ReadAll(must(sssc.NewReader(stream, key, &sssc.ReaderOptions{
		OnDamage: sssc.Fill,
		OnEvent: func(e sssc.Event) {
			if e.Kind == sssc.EventLost || e.Kind == sssc.EventTruncated {
				gaps = append(gaps, sssc.Range{Offset: e.Offset, Length: e.Length})
			}
		},
	})))
	return plaintext, gaps, err
}

func TestBeyondRepairEveryWholeFrameComesOut(t *testing.T) {
	for _, frameSize := range []int{200, sssc.DefaultFrameSize} {
		s := newSample(sssc.AESGCM, 2*mebibyte, 0, &sssc.WriterOptions{FrameSize: frameSize})
		l := secondLayoutOf(len(s.stream), 1000)
		inStream := func(offset int) int { return offset/BlockSize*payloadSize + offset%BlockSize - payloadAt }

		// Column 0 loses too much, and column 1 as much as it may. The bare stream
		// suffers only the harm to column 0.
		flippedFile, flippedStream := without(s.file, every(1, l.columns, l.parityRows)...), bytes.Clone(s.stream)
		for i, index := range every(0, l.columns, l.parityRows+1) {
			at := index*BlockSize + payloadAt + i*150
			flippedFile[at] ^= 1
			flippedStream[inStream(at)] ^= 1
		}
		from, to := 100*BlockSize+3000, 300*BlockSize+1000
		for name, damaged := range map[string][2][]byte{
			"flipped bits": {flippedFile, flippedStream},
			"overwritten":  {overwrite(s.file, from, to-from), overwrite(s.stream, inStream(from), inStream(to)-inStream(from))},
			"cut out":      {cutOut(s.file, from, to-from), cutOut(s.stream, inStream(from), inStream(to)-inStream(from))},
			"start gone":   {s.file[to:], s.stream[inStream(to):]},
			"end gone":     {s.file[:from], s.stream[:inStream(from)]},
		} {
			want, wantGaps, _ := decrypt(s.key, bytes.NewReader(damaged[1]))
			var healed bytes.Buffer
			if _, err := open(t, damaged[0]).Heal(&healed); err != ErrBeyondRepair {
				t.Fatalf("%s: %v", name, err)
			}
			for when, file := range map[string][]byte{"before": damaged[0], "after": healed.Bytes()} {
				got, gaps, err := decrypt(s.key, open(t, file).NewReader())
				if !errors.Is(err, sssc.ErrDamaged) || !bytes.Equal(got, want) || !slices.Equal(gaps, wantGaps) {
					t.Errorf("%s, frames of %d, %s healing: %v; lost %v, want %v", name, frameSize, when, err, gaps, wantGaps)
				}
			}
		}
	}
}

func TestTheFileIsNoLargerThanPromised(t *testing.T) {
	for cipher, factor := range map[sssc.Cipher]float64{sssc.AESGCM: 1.145, sssc.AES: 1.152, sssc.InsecureWLH: 1.152} {
		// Real streams give the cost of a frame, from which every other size follows.
		one, two := newSample(cipher, sssc.DefaultFrameSize, 0, nil), newSample(cipher, 2*sssc.DefaultFrameSize, 0, nil)
		one.wantPlaintext(t, one.file)
		for frames := int64(1); frames < 1<<30; frames += 1 + frames/300 {
			length := int64(len(one.stream)) + (frames-1)*int64(len(two.stream)-len(one.stream))
			size := newShape(identity{share: 1000}, length).fileSize()
			if limit := factor*float64((frames-1)*sssc.DefaultFrameSize+1) + 48<<10; float64(size) > limit {
				t.Fatalf("%v: %d frames take %d bytes, which is over %.0f", cipher, frames, size, limit)
			}
		}
	}
	if s := large(); float64(len(s.file)) > 1.145*float64(len(s.plaintext))+48<<10 {
		t.Errorf("%d bytes take %d", len(s.plaintext), len(s.file))
	}
}

func TestARangeReadsAboutAsMuchAsOfAStream(t *testing.T) {
	s := large()
	readRange := func(src io.ReaderAt, size int64) {
		const offset = 9_000_001
		got := make([]byte, 100_000)
		must(must(sssc.NewReaderAt(src, size, s.key)).ReadAt(got, offset))
		if !bytes.HasPrefix(s.plaintext[offset:], got) {
			t.Fatal("the range differs")
		}
	}
	ofStream := &meter{ReaderAt: bytes.NewReader(s.stream)}
	readRange(ofStream, int64(len(s.stream)))

	ofArchive := &meter{ReaderAt: bytes.NewReader(s.file)}
	a := must(Open(ofArchive.inputs(int64(len(s.file))), nil))
	defer a.Close()
	readRange(a, a.Size())
	t.Logf("%d bytes of the stream, %d of the archive", ofStream.bytes, ofArchive.bytes)
	if a.Searched() || ofArchive.bytes > ofStream.bytes*5/4+8*BlockSize {
		t.Error("the archive was read too much")
	}

	damaged := open(t, overwrite(s.file, 9_000_000, mebibyte))
	readRange(damaged, damaged.Size())
}
