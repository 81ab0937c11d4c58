package linecode

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/sssc/sssc/internal/testutil/streamtest"
)

const fullWord = MaxData + Overhead

func decodeAll(wire []byte) ([]byte, Stats) {
	var d Decoder
	return d.Flush(d.Decode(nil, wire)), d.Stats()
}

// literalMultiply multiplies in the field bit by bit, with no table.
func literalMultiply(a, b byte) (product byte) {
	for range 8 {
		product ^= a * (b & 1)
		a = a<<1 ^ 0x1D*(a>>7)
		b >>= 1
	}
	return product
}

// literalDecode is a second reader, written from docs/reference/linecode.md. It shares no code with
// the package, and accepts only an undamaged wire.
func literalDecode(wire []byte) (data []byte, err error) {
	for len(wire) > 0 {
		if len(wire) < 9 || len(wire) < 41+int(wire[4]) {
			return nil, errors.New("a word is cut short")
		}
		n := wire[4]
		if n < 1 || n > 223 || !bytes.Equal(wire[:9], []byte{0x1A, 0xCF, 0xFC, 0x1D, n, n, n, n, n}) {
			return nil, fmt.Errorf("the header is %x", wire[:9])
		}
		word := wire[9 : 41+int(n)]
		root := byte(1)
		for i := 1; i <= 32; i++ {
			root = literalMultiply(root, 2)
			value := byte(0)
			for _, coefficient := range word {
				value = literalMultiply(value, root) ^ coefficient
			}
			if value != 0 {
				return nil, fmt.Errorf("a word is not 0 at α^%d", i)
			}
		}
		data = append(data, word[:n]...)
		wire = wire[41+int(n):]
	}
	return data, nil
}

func TestEveryLengthMakesTheWordsOfTheManual(t *testing.T) {
	r := streamtest.Rand(t)
	for size := range 2*MaxData + 2 {
		data := streamtest.Bytes(r, size)
		wire := Encode(nil, data)
		literal, err := literalDecode(wire)
		decoded, stats := decodeAll(wire)
		if err != nil || !bytes.Equal(literal, data) || !bytes.Equal(decoded, data) || len(wire) != EncodedSize(size) || stats.Corrected+stats.Failed > 0 {
			t.Fatalf("%d bytes became %d, and then %d; %+v, %v", size, len(wire), len(decoded), stats, err)
		}
	}
}

func TestFrozenVectors(t *testing.T) {
	file, err := os.ReadFile("testdata/vectors.tsv")
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(strings.TrimSpace(string(file)), "\n")[1:]
	if len(lines) < 6 {
		t.Fatalf("there are only %d vectors", len(lines))
	}
	for _, line := range lines {
		fields := strings.Fields(line)
		name := fields[0]
		data, _ := hex.DecodeString(fields[1])
		wire, _ := hex.DecodeString(fields[2])
		if decoded, _ := decodeAll(wire); len(data) == 0 || !bytes.Equal(decoded, data) {
			t.Errorf("%s decodes to %x", name, decoded)
		}
		if strings.HasPrefix(name, "damaged") {
			continue
		}
		if literal, err := literalDecode(wire); !bytes.Equal(Encode(nil, data), wire) || !bytes.Equal(literal, data) {
			t.Errorf("%s is encoded otherwise; %v", name, err)
		}
	}
}

// damage changes count different bytes of a word's data and parity.
func damage(r *rand.Rand, word []byte, count int) {
	for _, place := range r.Perm(len(word) - headerSize)[:count] {
		word[headerSize+place] ^= byte(1 + r.IntN(255))
	}
}

func TestAWordSurvives16WrongBytes(t *testing.T) {
	r := streamtest.Rand(t)
	for length := 1; length <= MaxData; length++ {
		for count := range maxErrors + 1 {
			data := streamtest.Bytes(r, length)
			wire := Encode(nil, data)
			damage(r, wire, count)
			if got, stats := decodeAll(wire); !bytes.Equal(got, data) || stats != (Stats{Words: 1, Corrected: int64(count)}) {
				t.Fatalf("%d wrong bytes in a word of %d: %+v", count, length, stats)
			}
		}
	}
}

func TestAWordWithMoreIsPassedOnAsItIs(t *testing.T) {
	r := streamtest.Rand(t)
	for range 2000 {
		length := 1 + r.IntN(MaxData)
		wire := Encode(nil, streamtest.Bytes(r, length))
		damage(r, wire, maxErrors+1+r.IntN(maxErrors))
		if got, stats := decodeAll(wire); !bytes.Equal(got, wire[headerSize:][:length]) || stats != (Stats{Failed: 1}) {
			t.Fatalf("a word of %d bytes gave %d, and %+v", length, len(got), stats)
		}
	}
}

func TestAHeaderSurvivesAnyWrongByteAndAnyTwoWrongBits(t *testing.T) {
	for _, length := range []int{1, 0x55, MaxData} {
		header := Encode(nil, make([]byte, length))[:headerSize]
		expect := func(damaged []byte) {
			if got := parseHeader(damaged, headerTolerance); got != length {
				t.Fatalf("%x gives the length %d; want %d", damaged, got, length)
			}
		}
		for place := range headerSize {
			for value := range 256 {
				damaged := bytes.Clone(header)
				damaged[place] = byte(value)
				expect(damaged)
			}
		}
		for first := range 8 * headerSize {
			for second := range first {
				damaged := bytes.Clone(header)
				damaged[first/8] ^= 1 << (first % 8)
				damaged[second/8] ^= 1 << (second % 8)
				expect(damaged)
			}
		}
	}
}

func TestALostOrInsertedByteCostsOneWord(t *testing.T) {
	r := streamtest.Rand(t)
	data := streamtest.Bytes(r, 3*MaxData)
	wire := Encode(nil, data)
	for place := fullWord; place < 2*fullWord; place++ {
		for name, damaged := range map[string][]byte{
			"a lost byte":      slices.Delete(bytes.Clone(wire), place, place+1),
			"a lost run":       slices.Delete(bytes.Clone(wire), place, min(place+64, 2*fullWord)),
			"an inserted byte": slices.Insert(bytes.Clone(wire), place, byte(r.Uint32())),
		} {
			var d Decoder
			got := d.Decode(nil, damaged)
			if !bytes.HasPrefix(got, data[:MaxData]) || !bytes.HasSuffix(got, data[2*MaxData:]) || len(got) > len(data) {
				t.Fatalf("%s at %d has cost a neighbour: %d bytes, %+v", name, place-fullWord, len(got), d.Stats())
			}
		}
	}
}

func TestADecoderCanJoinAnywhere(t *testing.T) {
	data := streamtest.Bytes(streamtest.Rand(t), 2*MaxData)
	wire := Encode(nil, data)
	for from := 1; from <= fullWord; from++ {
		if got, _ := decodeAll(wire[from:]); !bytes.Equal(got, data[MaxData:]) {
			t.Fatalf("from byte %d it gave %d bytes", from, len(got))
		}
	}
}

func TestWordsAsDataMakeTheRoundTrip(t *testing.T) {
	var inner []byte
	for range 50 {
		inner = Encode(inner, []byte("inner"))
	}
	got, err := io.ReadAll(NewReader(iotest.OneByteReader(bytes.NewReader(Encode(nil, inner)))))
	if err != nil || !bytes.Equal(got, inner) {
		t.Errorf("got %d of %d bytes, %v", len(got), len(inner), err)
	}
}

func TestNoiseGivesNothing(t *testing.T) {
	noise := streamtest.Bytes(streamtest.Rand(t), 4<<20)
	if got, stats := decodeAll(noise); len(got) > 0 || stats != (Stats{}) || new(Detector).Detect(noise) {
		t.Errorf("it gave %d bytes, and %+v", len(got), stats)
	}
}

// The worst wire is all headers, each of which claims a full word.
func TestEachHeaderIsTriedOnce(t *testing.T) {
	const count = 5000
	wire := bytes.Repeat(Encode(nil, make([]byte, MaxData))[:headerSize], count)
	if got, stats := decodeAll(wire); len(got) > 0 || stats != (Stats{Failed: count}) {
		t.Errorf("it gave %d bytes, and %+v", len(got), stats)
	}
}

func TestADetectorFindsAHeaderHoweverItIsCut(t *testing.T) {
	r := streamtest.Rand(t)
	wire := Encode(streamtest.Bytes(r, 30), []byte("data"))
	for size := 1; size <= len(wire); size++ {
		var d Detector
		found := 0
		for piece := range slices.Chunk(wire, size) {
			if d.Detect(piece) {
				found++
			}
		}
		if found != 1 {
			t.Errorf("in reads of %d bytes it was found %d times", size, found)
		}
	}
}

func TestAReaderGivesWhatAWriterTook(t *testing.T) {
	data := streamtest.Bytes(streamtest.Rand(t), 3*ioBatch+1)
	var wire bytes.Buffer
	if n, err := NewWriter(&wire).Write(data); n != len(data) || err != nil || wire.Len() != EncodedSize(n) {
		t.Fatalf("%d bytes became %d, %v", n, wire.Len(), err)
	}
	if err := iotest.TestReader(NewReader(&wire), data); err != nil {
		t.Error(err)
	}
}

func TestAReaderGivesTheStartOfALastWordAndThenTheError(t *testing.T) {
	wire := Encode(nil, []byte("cut short"))[:headerSize+3]
	got, err := io.ReadAll(NewReader(io.MultiReader(bytes.NewReader(wire), iotest.ErrReader(io.ErrClosedPipe))))
	if string(got) != "cut" || err != io.ErrClosedPipe {
		t.Errorf("got %q, %v", got, err)
	}
}

type shortWire struct{ room int }

func (w shortWire) Write([]byte) (int, error) { return w.room, io.ErrShortWrite }

func TestAFailedWriteCountsOnlyWholeWords(t *testing.T) {
	if n, err := NewWriter(shortWire{2*fullWord - 1}).Write(make([]byte, 1000)); n != MaxData || err != io.ErrShortWrite {
		t.Errorf("got %d, %v", n, err)
	}
}

// FuzzDecoder gives a Decoder any wire, whole and in pieces.
func FuzzDecoder(f *testing.F) {
	f.Add(Encode(nil, []byte("one word")), uint8(0))
	f.Add(Encode(nil, make([]byte, 300))[:290], uint8(6))
	f.Add(slices.Delete(Encode(nil, bytes.Repeat([]byte("ab"), 200)), 250, 255), uint8(40))
	f.Fuzz(func(t *testing.T, wire []byte, step uint8) {
		whole, stats := decodeAll(wire)
		var d Decoder
		var pieced []byte
		for piece := range slices.Chunk(wire, 1+int(step)) {
			pieced = d.Decode(pieced, piece)
			if len(d.pending) >= fullWord {
				t.Fatalf("it holds %d bytes", len(d.pending))
			}
		}
		pieced = d.Flush(pieced)
		if !bytes.Equal(pieced, whole) || d.Stats() != stats {
			t.Errorf("in pieces it gave %d bytes, and whole %d", len(pieced), len(whole))
		}
		if got, _ := decodeAll(Encode(nil, wire)); !bytes.Equal(got, wire) {
			t.Error("as data, the input does not make the round trip")
		}
		// Whatever came before, the Decoder has recovered one word later.
		recovered, _ := decodeAll(Encode(slices.Concat(wire, make([]byte, fullWord)), []byte("next")))
		if !bytes.HasSuffix(recovered, []byte("next")) {
			t.Error("a later word is lost")
		}
	})
}

func BenchmarkEncode(b *testing.B) {
	data := streamtest.Bytes(streamtest.Rand(b), ioBatch)
	b.SetBytes(ioBatch)
	var wire []byte
	for b.Loop() {
		wire = Encode(wire[:0], data)
	}
}

// One flipped bit in 1,000 makes about 2 wrong bytes in a word, and one in 300 about 7.
func BenchmarkDecode(b *testing.B) {
	for _, wrong := range []int{0, 2, 7, maxErrors} {
		b.Run(fmt.Sprint(wrong, "-wrong-bytes"), func(b *testing.B) {
			r := streamtest.Rand(b)
			wire := Encode(nil, streamtest.Bytes(r, ioBatch))
			for word := range slices.Chunk(wire, fullWord) {
				damage(r, word, wrong)
			}
			b.SetBytes(ioBatch)
			var d Decoder
			var data []byte
			for b.Loop() {
				data = d.Decode(data[:0], wire)
			}
		})
	}
}
