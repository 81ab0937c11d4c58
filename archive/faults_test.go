package archive

import (
	"bytes"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sssc/sssc/internal/testutil/testenv"
)

var (
	faultCount = flag.Int("faults", testenv.Pick(1000, 3000), "how many random faults TestRandomFaults makes")
	faultSeed  = flag.Uint64("seed", 1, "the seed of TestRandomFaults")
)

// An oracle knows the original, and so can say what must come of damaged inputs.
// It finds the good blocks by comparison, and uses no code of the package.
type oracle struct {
	secondLayout
	stream, file []byte
}

func newOracle(seed uint64, length, share int) oracle {
	stream := randomBytes(seed, length)
	return oracle{secondLayout: secondLayoutOf(length, share), stream: stream, file: pack(stream, float64(share)/10000)}
}

// present returns which blocks of the original are somewhere in the input.
func (o oracle) present(input []byte) []bool {
	present := make([]bool, o.total())
	for {
		at := bytes.Index(input, o.file[:9])
		if at < 0 || len(input)-at < 4096 {
			return present
		}
		index := binary.BigEndian.Uint64(input[at+28:])
		if index < uint64(o.total()) && bytes.HasPrefix(input[at:], blockOf(o.file, int(index))) {
			present[index] = true
		}
		input = input[at+1:]
	}
}

// available returns which blocks are present, or in a column that allows a repair.
func (o oracle) available(present []bool) []bool {
	losses := make([]int, o.columns)
	for index, ok := range present {
		if !ok {
			losses[index%o.columns]++
		}
	}
	available := slices.Clone(present)
	for index := range available {
		available[index] = present[index] || losses[index%o.columns] <= o.parityRows
	}
	return available
}

// fault does one random harm, of about the given size at most.
func fault(random *rand.Rand, file []byte, size int) []byte {
	if len(file) == 0 {
		return file
	}
	at := random.IntN(len(file))
	length := 1 + random.IntN(1+size>>random.IntN(8))
	if random.IntN(3) == 0 {
		at -= at % BlockSize
		length += BlockSize - length%BlockSize
	}
	end := min(len(file), at+length)
	elsewhere := random.IntN(len(file))
	switch random.IntN(8) {
	case 0, 1:
		file[at] ^= 1 << random.IntN(8)
	case 2:
		clear(file[at:end])
	case 3:
		copy(file[at:end], randomBytes(random.Uint64(), end-at))
	case 4:
		return slices.Delete(file, at, end)
	case 5:
		return slices.Insert(file, at, randomBytes(random.Uint64(), length)...)
	case 6: // a misdirected write
		copy(file[elsewhere-elsewhere%BlockSize:], file[at:end])
	case 7: // a repeat
		return slices.Insert(file, elsewhere, bytes.Clone(file[at:end])...)
	}
	return file
}

// damagedInputs returns copies or parts of the original, and the number of faults in them.
func (o oracle) damagedInputs(random *rand.Rand) (inputs [][]byte, faults int) {
	for range 1 + random.IntN(4)/3 {
		count := 1 + random.IntN(min(120, o.total()))
		size := o.parityRows * o.columns * BlockSize * (1 + random.IntN(8)) / count
		file := bytes.Clone(o.file)
		for range count {
			file = fault(random, file, size)
		}
		faults += count
		if random.IntN(10) == 0 {
			file = file[:random.IntN(len(file)+1)]
			faults++
		}
		for random.IntN(3) == 0 {
			at := random.IntN(len(file) + 1)
			inputs = append(inputs, file[:at])
			file = file[at:]
		}
		inputs = append(inputs, file)
	}
	if random.IntN(2) == 0 {
		random.Shuffle(len(inputs), func(i, j int) { inputs[i], inputs[j] = inputs[j], inputs[i] })
	}
	return inputs, faults
}

// judge compares all that the package makes of the inputs with what must come of them.
func (o oracle) judge(random *rand.Rand, inputs [][]byte) (State, error) {
	input := slices.Concat(inputs...)
	present := o.present(input)
	available := o.available(present)
	a, err := Open(sections(inputs...), nil)
	if !slices.Contains(present, true) {
		if err == nil {
			return 0, errors.New("an archive was opened that has no block")
		}
		return BeyondRepair, nil
	}
	if err != nil {
		return 0, err
	}
	defer a.Close()

	stream := readAtOffsets(a)
	var healed bytes.Buffer
	report, err := a.Heal(&healed)
	whole := !slices.Contains(available, false)
	if whole != (err == nil) || whole == (report.State == BeyondRepair) || !whole && err != ErrBeyondRepair {
		return 0, fmt.Errorf("whole is %v, but healing gave %v and %+v", whole, err, report)
	}
	if whole && !bytes.Equal(healed.Bytes(), o.file) {
		return 0, errors.New("the healed file is not the original")
	}
	if err := o.judgeHealed(healed.Bytes(), available); err != nil {
		return 0, err
	}
	if report.State == Untouched && len(input)%len(o.file) != 0 && len(inputs) == 1 {
		return 0, errors.New("a changed file passes for untouched")
	}
	if report.Truncated == slices.Contains(present[o.data-1:], true) {
		return 0, fmt.Errorf("Truncated is %v", report.Truncated)
	}
	if err := o.judgeStream(a, stream, report, present, available); err != nil {
		return 0, err
	}
	if report.Margin > 0 {
		at := random.IntN(len(input))
		further := bursts[random.IntN(2)](input, at, min(int(report.Margin), len(input)-at))
		if slices.Contains(o.available(o.present(further)), false) {
			return 0, fmt.Errorf("a burst at %d within the margin of %d is beyond repair", at, report.Margin)
		}
	}
	return report.State, nil
}

// judgeHealed checks that a file has every block that the columns allow, and that
// no block in it with good checksums is wrong.
func (o oracle) judgeHealed(healed []byte, available []bool) error {
	written := make([]bool, o.total())
	for block := range slices.Chunk(healed, 4096) {
		index := binary.BigEndian.Uint64(block[28:])
		if index < uint64(o.total()) && bytes.Equal(block, blockOf(o.file, int(index))) {
			written[index] = true
		} else if bytes.Equal(block, secondSummed(block[:4088])) {
			return fmt.Errorf("block %d of the healed file is wrong, and has good checksums", index)
		}
	}
	for index := range available {
		if available[index] && !written[index] {
			return fmt.Errorf("the healed file lacks block %d", index)
		}
	}
	return nil
}

func (o oracle) judgeStream(a *Archive, stream []byte, report Report, present, available []bool) error {
	repaired := map[int]bool{} // by bad block
	var repairedBytes, lostBytes int64
	for d := range a.Damage() {
		for offset := d.Offset; offset < d.Offset+max(d.Length, 1); offset += 4032 {
			repaired[int(offset/4032)] = d.Repaired
		}
		if d.Repaired {
			repairedBytes += d.Length
		} else {
			lostBytes += d.Length
		}
	}
	if repairedBytes != report.Repaired || lostBytes != report.Lost {
		return fmt.Errorf("the ranges add up to %d and %d, against %+v", repairedBytes, lostBytes, report)
	}
	for index := range o.data {
		start, end := index*4032, min((index+1)*4032, len(o.stream))
		if report.Truncated && int64(start) >= report.Length && !available[index] {
			continue
		}
		wasRepaired, listed := repaired[index]
		if listed == present[index] || listed && wasRepaired != available[index] {
			return fmt.Errorf("block %d is reported wrongly", index)
		}
		if !available[index] {
			continue
		}
		want := o.stream[start:end]
		gapsLeftOut := a.Size() < report.Length
		if gapsLeftOut && !bytes.Contains(stream, want) || !gapsLeftOut && !bytes.Equal(stream[start:end], want) {
			return fmt.Errorf("block %d of the stream is wrong", index)
		}
	}
	return nil
}

// readAtOffsets returns the stream as ReadAt gives it. It panics unless NewReader gives
// the same blocks in the same order, and others between them only beyond repair.
func readAtOffsets(a *Archive) []byte {
	stream := must(io.ReadAll(io.NewSectionReader(a, 0, a.Size())))
	inOrder := must(io.ReadAll(a.NewReader()))
	if len(inOrder) != len(stream) && must(a.Check()).State != BeyondRepair {
		panic("NewReader gives more than the stream of an archive that can be repaired")
	}
	for block := range slices.Chunk(stream, payloadSize) {
		for !bytes.HasPrefix(inOrder, block) {
			inOrder = inOrder[payloadSize:]
		}
		inOrder = inOrder[len(block):]
	}
	return stream
}

// For the full run: SSSC_TEST=full go test ./archive -run RandomFaults -faults 1000000 -v
func TestRandomFaults(t *testing.T) {
	random := rand.New(rand.NewPCG(*faultSeed, 0))
	outcomes := map[State]int{}
	var o oracle
	faults := 0
	for trial := 0; faults < *faultCount; trial++ {
		if trial%4 == 0 {
			length := random.IntN([]int{20_000, 300_000, 1_000_000, 3_000_000}[random.IntN(4)])
			share := []int{100, 1000, 1000, 3000, 5000, 100 + random.IntN(19901)}[random.IntN(6)]
			o = newOracle(random.Uint64(), length/(1+share/5000), share)
		}
		inputs, count := o.damagedInputs(random)
		faults += count
		state, err := o.judge(random, inputs)
		if err != nil {
			t.Fatalf("trial %d, %+v: %v", trial, o.secondLayout, err)
		}
		outcomes[state]++
	}
	t.Logf("%d faults: %v", faults, outcomes)
	if outcomes[Repairable] == 0 || outcomes[BeyondRepair] == 0 {
		t.Errorf("the trials did not reach both outcomes: %v", outcomes)
	}
}

// FuzzOpen lets the fuzzer edit the blocks of a small archive, with or without
// mending their checksums, since it would never find good ones by itself.
func FuzzOpen(f *testing.F) {
	stream := randomBytes(1, 3*payloadSize+100)
	original := pack(stream, 0)
	f.Add([]byte{})
	f.Add([]byte{0, 0, versionAt, 2, 1, 1, kindAt, 2})
	f.Add([]byte{1, 7, lengthAt + 3, 9, 1, 2, indexAt + 4, 200, 2, 3, 0, 50})
	f.Add([]byte{3, 1, 0, 0, 1, 1, payloadAt, 1, 4, 0, 9, 9})
	f.Fuzz(func(t *testing.T, edits []byte) {
		input := bytes.Clone(original)
		honest := true
		for edit := range slices.Chunk(edits[:min(len(edits)/4, 32)*4], 4) {
			if len(input) < BlockSize {
				break
			}
			start := int(edit[1]) % (len(input) / BlockSize) * BlockSize
			block := input[start : start+BlockSize]
			switch edit[0] % 5 {
			case 0:
				block[edit[2]] = edit[3]
			case 1:
				block[edit[2]] = edit[3]
				resum(block)
				honest = false
			case 2:
				input = cutOut(input, start+int(edit[2]), int(edit[3]))
			case 3:
				input = slices.Concat(input, block)
			case 4:
				input = putIn(input, start+int(edit[2]), int(edit[3]))
			}
		}

		piped, _ := io.ReadAll(NewPipeReader(bytes.NewReader(input)))
		if len(piped) > len(input) {
			t.Fatalf("%d bytes came out of a pipe of %d", len(piped), len(input))
		}
		archives, _ := Find(sections(input), nil)
		if a, err := Open(sections(input), nil); err == nil {
			archives = append(archives, a)
		}
		for _, a := range archives {
			if a.Size() > groupBlocks*int64(len(input)) {
				t.Fatalf("%d bytes of input make a stream of %d", len(input), a.Size())
			}
			got := readStream(a)
			var healed bytes.Buffer
			_, err := a.Heal(&healed)
			if err != nil && err != ErrBeyondRepair || healed.Len() > 5*len(input) {
				t.Fatalf("healing gave %v, and %d bytes of %d", err, healed.Len(), len(input))
			}
			if err == nil && honest && (!bytes.Equal(got, stream) || !bytes.Equal(healed.Bytes(), original)) {
				t.Fatal("accidental damage gave wrong bytes")
			}
			if err == nil && must(open(t, healed.Bytes()).Check()).State != Untouched {
				t.Fatal("a healed archive is not untouched")
			}
			must(0, a.Close())
		}
	})
}
