package bitfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/big"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/sssc/sssc/internal/testutil/testenv"
)

// spelled writes each bit as one of two words.
func spelled(bits, zero, one string) string {
	return strings.NewReplacer("0", zero, "1", one).Replace(bits)
}

// inRows spells each bit, and puts so many in a line.
func inRows(bits, zero, one, separator string, columns int) string {
	var b strings.Builder
	for row := range strings.SplitSeq(wrap(bits, columns, "\n"), "\n") {
		b.WriteString(spelled(wrap(row, 1, separator), zero, one) + "\n")
	}
	return b.String()
}

// numbered prints a row for each bit, from its index and the bit.
func numbered(format, bits string) string {
	var b strings.Builder
	for i, bit := range bits {
		fmt.Fprintf(&b, format, i, bit-'0')
	}
	return b.String()
}

// asNumbers prints each group of width bits as a whole number.
func asNumbers(format, bits string, width int) string {
	var b strings.Builder
	for group := range strings.SplitSeq(wrap(bits, width, " "), " ") {
		n, _ := new(big.Int).SetString(group, 2)
		fmt.Fprintf(&b, format, n)
	}
	return b.String()
}

func npy(descr, items string) string {
	header := fmt.Sprintf("%-117s\n", "{'descr': '"+descr+"', 'fortran_order': False, 'shape': (1,), }")
	return npyMagic + "\x01\x00\x76\x00" + header + items
}

// forEachSize gives bits that fit the head, and bits that go far past it.
func forEachSize(test func(data []byte, bits string)) {
	for _, size := range testenv.Pick([]int{48}, []int{48, 3000}) {
		data := noise(6, size)
		test(data, each("%08b", data))
	}
}

func wantBits(t *testing.T, name, content string, options Options, bits string) {
	t.Helper()
	reader, got, err := readWith(strings.NewReader(content), options)
	if err != nil || got != bits || reader.Warning != "" {
		t.Errorf("%s, %+v: %d bits for %d, %+v, %v", name, options, len(got), len(bits), reader, err)
	}
}

func TestTwoValuesNeedNoFlag(t *testing.T) {
	forEachSize(func(_ []byte, bits string) {
		var console strings.Builder
		for i, row := range strings.Split(wrap(bits, 37, "\n"), "\n") {
			fmt.Fprintf(&console, "%7s %s\n", fmt.Sprintf("[%d]", 37*i+1), wrap(row, 1, " "))
		}
		for name, content := range map[string]string{
			"numpy.savetxt":         spelled(bits, "0.000000000000000000e+00\n", "1.000000000000000000e+00\n"),
			"numpy, with a header":  "# bits of run 1\n" + inRows(bits, "0.0", "1.0", " ", 8),
			"numpy's print":         "[" + spelled(bits, "0. ", "1. ") + "]",
			"numpy's repr":          "array([" + inRows(bits, "0", "1", ", ", 22) + "], dtype=uint8)",
			"a list of scalars":     "[" + spelled(bits, "np.int64(0), ", "np.int64(1), ") + "]",
			"numpy.save, bool":      npy("|b1", spelled(bits, "\x00", "\x01")),
			"numpy.save, float64":   npy("<f8", spelled(bits, "\x00\x00\x00\x00\x00\x00\xf0\xbf", "\x00\x00\x00\x00\x00\x00\xf0\x3f")),
			"MATLAB's save -ascii":  inRows(bits, "   0.0000000e+00", "   1.0000000e+00", "", len(bits)),
			"MATLAB's display":      "x =\n\n  Columns 1 through 12\n\n" + strings.ReplaceAll(inRows(bits, "0", "1", "     ", 12), "\n", "\n\n  Columns 13 through 24\n\n"),
			"a MATLAB statement":    "x = [" + wrap(bits, 1, " ") + "];\n",
			"R's console":           console.String(),
			"R's dput":              "x <- c(" + spelled(bits, "0L, ", "1L, ") + ")",
			"R's truth values":      "\"x\"\n" + spelled(bits, "FALSE\n", "TRUE\n"),
			"pandas, unnamed":       "0\n" + spelled(bits, "0.0\n", "1.0\n"),
			"pandas, truth values":  "0\n" + spelled(bits, "False\n", "True\n"),
			"pandas, a matrix":      "0,1,2,3\n" + inRows(bits, "0.0", "1.0", ",", 4),
			"signs":                 spelled(bits, "-1 ", "+1 "),
			"a typographic minus":   spelled(bits, "−1\n", "1\n"),
			"1 and 2":               spelled(bits, "1,", "2,"),
			"0 and 10":              spelled(bits, "0\n", "10\n"),
			"0 and 255":             "level\n" + spelled(bits, "0\r", "255\r"),
			"volts":                 spelled(bits, "0.2\n", "3.3\n"),
			"volts with commas":     spelled(bits, "0,2\n", "3,3\n"),
			"several spellings":     strings.Replace(spelled(bits, "0\n", "1e0\n"), "\n0\n", "\n-0.0\n", 9),
			"decimal commas":        "Bit\r\n" + spelled(bits, "0,0\r\n", "1,0\r\n"),
			"commas and semicolons": inRows(bits, "0,00", "1,00", ";", 8),
			"commas in quotes":      spelled(bits, "\"0,0\"\n", "\"1,0\"\n"),
			"commas and exponents":  spelled(bits, "0,00E+00\n", "1,00E+00\n"),
			"UTF-16":                wide("\ufeff"+spelled(bits, "0.0\r\n", "1.0\r\n"), false),
			"titles and a count":    "Run 3, 2024-01-01\n\n24000\n" + spelled(bits, "-1\n", "1\n"),
		} {
			wantBits(t, name, content, Options{}, bits)
			wantBits(t, name, content, Options{Format: Decimal}, bits)
		}
	})
}

func TestTheLowerValueIsZeroHoweverLateTheOtherComes(t *testing.T) {
	const run = 3 * headSize
	for _, c := range []struct{ content, bits, description string }{
		{strings.Repeat("1.0\n", run) + "2.0\n1.0", strings.Repeat("0", run) + "10", "1 for 0 and 2 for 1"},
		{strings.Repeat("1.0\n", run) + "-1.0\n1.0", strings.Repeat("1", run) + "01", "-1 for 0 and 1 for 1"},
		{strings.Repeat("1.0\n", run), strings.Repeat("1", run), "0 for 0 and 1 for 1"},
		{strings.Repeat("-1\n", longestRun+9), strings.Repeat("0", longestRun+9), "-1 for 0 and 1 for 1"},
	} {
		reader, got, err := readWith(strings.NewReader(c.content), Options{})
		if err != nil || got != c.bits || !strings.HasSuffix(reader.Description(), c.description) {
			t.Errorf("%q: %d bits, %+v, %v", c.content[len(c.content)-12:], len(got), reader, err)
		}
	}
}

func TestWholeNumbersOfEveryWidth(t *testing.T) {
	all := each("%08b", noise(7, 4000))
	for width := 1; width <= MaxWidth; width += testenv.Pick(7, 1) {
		bits := all[:width*401]
		wantBits(t, "one a line", asNumbers("%d\n", bits, width), Options{Format: Decimal, Width: width}, bits)
	}
}

func TestWholeNumbersHoweverTheyWereSaved(t *testing.T) {
	forEachSize(func(data []byte, bits string) {
		var signed, floats, matrix strings.Builder
		for i := 0; i < len(data); i += 2 {
			word := binary.BigEndian.Uint16(data[i:])
			fmt.Fprintln(&signed, int16(word))
			fmt.Fprintf(&floats, "%.18e\n", float64(word))
			fmt.Fprintf(&matrix, "%d%c", word, ",,,\n"[i/2%4])
		}
		for name, content := range map[string]string{
			"a list":          "[" + asNumbers("%d, ", bits, 16) + "]",
			"leading zeros":   asNumbers("%05d ", bits, 16),
			"a header":        "Samples of 16 bits\r\nvalue\r\n" + asNumbers("%d.0\r\n", bits, 16),
			"decimal commas":  asNumbers("%d,00\n", bits, 16),
			"signed":          signed.String(),
			"numpy.savetxt":   floats.String(),
			"a matrix":        matrix.String(),
			"pandas":          "0,1,2,3\n" + matrix.String(),
			"numpy.save":      npy(">u2", string(data)),
			"numpy.save, int": npy(">i2", string(data)),
		} {
			wantBits(t, name, content, Options{Width: 16}, bits)
			wantBits(t, name, content, Options{Format: Decimal, Width: 16}, bits)
		}
	})
}

func TestFewerBitsInEachByte(t *testing.T) {
	forEachSize(func(data []byte, bits string) {
		wantBits(t, "one bit", spelled(bits, "\x00", "\x01"), Options{Width: 1}, bits)
		wantBits(t, "three bits", threeBitBytes(bits), Options{Format: Binary, Width: 3}, bits)
		wantBits(t, "all bits", string(data), Options{Width: 8}, bits)
		wantBits(t, "text", bits, Options{Width: 1}, bits)
	})
}

func threeBitBytes(bits string) string {
	return strings.Map(func(digit rune) rune { return digit - '0' }, asNumbers("%d", bits, 3))
}

func TestTablesHoweverTheyWereSaved(t *testing.T) {
	forEachSize(func(data []byte, bits string) {
		for name, content := range map[string]string{
			"pandas":               ",bit\n" + numbered("%d,%d\n", bits),
			"R's write.csv":        "\"\",\"bit\"\n" + numbered("\"%d\",%d\n", bits),
			"R's write.csv2":       "\"\";\"bit\"\n" + numbered("\"%d\";%d,0\n", bits),
			"R's write.table":      "\"bit\"\n" + numbered("\"%d\" %d\n", bits),
			"numpy.savetxt":        "# made today\n# t bit\n" + numbered("%d.5 %d.0e+00\n", bits),
			"lined up":             "      n   bit\n" + numbered("%7d %5d\n", bits),
			"spaces and commas":    "n bit\n" + numbered("%d %d,0\n", bits),
			"Excel's Unicode text": wide("\ufeffn\tbit\r\n"+numbered("%d\t%d\r\n", bits), false),
			"Excel, with titles":   "\ufeffsep=;\r\nRun 1;;\r\n;;\r\nZeit;Bit;Notiz\r\ns;-;\r\n" + numbered("%d,5;%d,00;gut, 1\r\n", bits) + ";;\r\n\x1a",
			"quoted commas":        "t,bit\r" + numbered("\"%d,5\",\"%d,0\"\r", bits),
			"notes":                "note,bit\n" + numbered("\"say \"\"%d\"\",\nplease\",%d\n", bits),
			"settings above":       "key,value\nseed,42\n\ntime,bit\n" + numbered("12:00:%d,%d\n", bits),
			"spaces after commas":  "n , bit ,\n" + numbered("%d , %d ,\n\n", bits),
			"Markdown":             "| n | bit |\n|---|---|\n" + numbered("| %d | %d |\n", bits),
			"row numbers named #":  "#,bit\n" + numbered("%d,%d\n", bits) + "# the end\n",
			"a longer neighbour":   "n,bit\n" + numbered("%d,%d\n", bits) + "7,\n8\n",
		} {
			wantBits(t, name, content, Options{Column: "bit"}, bits)
			wantBits(t, name, content, Options{Column: "2"}, bits)
			if _, _, err := readWith(strings.NewReader(content), Options{}); err == nil || !strings.Contains(strings.ToLower(err.Error()), `2 "bit"`) {
				t.Errorf("%s, with no column: %v", name, err)
			}
		}
		wantBits(t, "no header", numbered("%d,%d\n", bits), Options{Column: "2"}, bits)
		wantBits(t, "a series", "Run 1\n,0\n"+numbered("%d,%d\n", bits), Options{Column: "0"}, bits)
		wantBits(t, "a series with no index", "0\n"+wrap(bits, 1, "\n"), Options{Column: "0"}, bits)
		wantBits(t, "one column", "bit\n"+spelled(bits, "0,0\n", "1,0\n"), Options{Column: "bit"}, bits)
		wantBits(t, "an empty index", ",bit\n"+numbered("%d,%d\n", bits)[1:], Options{Column: "bit"}, bits)
		wantBits(t, "bytes", "a,b\n"+each("x,%d\n", data), Options{Column: "b", Width: 8}, bits)
		wantBits(t, "hex", "id,word\n"+each("x,%02x\n", data), Options{Column: "word"}, bits)
		wantBits(t, "groups of bits", "id,word\n"+each("x,%08b\n", data), Options{Column: "word"}, bits)
		matrix := ",0,1,2,3\n7," + strings.ReplaceAll(strings.TrimSpace(inRows(bits, "0", "1", ",", 4)), "\n", "\n7,")
		wantBits(t, "a range", matrix, Options{Column: "2-"}, bits)
		wantBits(t, "a closed range", matrix, Options{Column: "2-5"}, bits)
	})
}

func TestRefusalsOfNumbersNameTheCause(t *testing.T) {
	data := noise(8, 3000)
	bits := each("%08b", data)
	table := "n,bit\n" + numbered("%d,%d\n", bits[:2000])
	byteWidth := Options{Format: Decimal, Width: 8}
	bitColumn := Options{Column: "bit"}
	for _, c := range []struct {
		options       Options
		content, want string
	}{
		{Options{}, each("%d\n", data), "say --format decimal --width 8"},
		{Options{Format: Decimal}, asNumbers("%d ", bits, 32), "--width 32"},
		{Options{}, strings.Repeat("1 4 6 2 3 5\n5 3 1\n", 30), "run only from 1 to 6, which does not fill 3 bits"},
		{byteWidth, each("%d\r\n", data) + "256", "line 3001: 256 does not fit --width 8, which takes whole numbers from 0 to 255"},
		{byteWidth, "title\n-1\n" + each("%d\n", data), "line 2: -1 does not fit"},
		{byteWidth, "1.5\n" + each("%d\n", data), "line 1: 1.5 does not fit"},
		{byteWidth, "NaN\n" + each("%d\n", data), `line 1: "NaN" stands for a missing number`},
		{byteWidth, "1O9\n" + each("%d\n", data), `line 1: "1O9" is not a number`},
		{byteWidth, "7\n#DIV/0!\n" + each("%d\n", data), `line 2: "#DIV/0!" stands for a missing number`},
		{byteWidth, "-128 -3 127 128 -9", "128 does not fit --width 8, which takes whole numbers from -128 to 127"},
		{byteWidth, "1" + strings.Repeat(" ", 2*longestGap), "no number in the last"},
		{byteWidth, numbered("%d,%d\n", bits[:200]), "this is a table"},
		{Options{Width: 64}, "1 2 3 18446744073709551616", "line 1: 1.8446744073709552e+19 does not fit"},
		{Options{Width: 32}, each("3.4%03d116e+09\n", data), "have lost their low bits"},
		{Options{Width: 64}, each("1.%03d829711716037632e+18\n", data), "have lost their low bits"},
		{Options{Width: 16}, each("12,%03d\n7\n", data), "separator for thousands"},
		{Options{Width: 16, Column: "v"}, "n;v\n" + each("x;12 %03d\n", data), "separator for thousands"},
		{Options{}, each("0.%03d\n", data), "between 0 and 1"},
		{Options{}, each("0,%03d\n", data), "between 0 and 1"},
		{byteWidth, each("0.%03d\n", data), "between 0 and 1"},
		{Options{}, spelled(bits, "0.0\n", "1.0\n") + "2.0", "line 24001: 2 is a third value"},
		{Options{}, "0.5\n" + spelled(bits, "0.0\n", "1.0\n"), "line 1: 0.5 is a third value"},
		{Options{}, "array([0, 1, 1, ..., 0, 0, 1])", "numbers that were not printed"},
		{Options{Width: 1}, "\x00\x01\x02\x01", "byte 3: 2 does not fit --width 1"},
		{Options{Width: 16}, string(data), "a byte has no room for --width 16"},
		{Options{}, npy("<c16", ""), "not of simple numbers"},
		{Options{Width: 16}, npy("<u2", string(data[:101])), "ends inside item 51"},
		{Options{}, "MATLAB 5.0 MAT-file, Platform: GLNXA64" + string(data), "this is a MAT-file"},
		{bitColumn, "PK\x03\x04\x14\x00[Content_Types].xml" + string(data), "save the numbers as CSV"},
		{bitColumn, string(data), "this is binary"},
		{bitColumn, "", "no rows"},
		{bitColumn, "n,bit\n", "no rows"},
		{bitColumn, ",bit\n1,\n2,\n3,\n", "every cell is empty"},
		{bitColumn, "t,bit\nx,\uff11\n" + numbered("x%d,%d\n", bits), "line 2"},
		{Options{}, "w,x,y,z\n\uff10.\uff10,\uff11.\uff10\n" + inRows(bits, "0.0", "1.0", ",", 4), "line 2: "},
		{Options{}, "w,x,y,z\nNaN,1.0,1.0,0.0\n" + inRows(bits, "0.0", "1.0", ",", 4), `line 2: "NaN"`},
		{Options{}, "oops,1.0,1.0,0.0\n" + inRows(bits, "0.0", "1.0", ",", 4), `line 1: "oops" is not a number`},
		{bitColumn, "n,bit\n1,\n2,\n3,\n", "every cell is empty"},
		{bitColumn, table + "x,\nx,1\n", `line 2002: a cell of column 2 "bit" is empty`},
		{bitColumn, "t,bit\nx,\n" + numbered("x%d,%d\n", bits), "line 2: a cell"},
		{bitColumn, "t,bit\nx,NA\n" + numbered("x%d,%d\n", bits), "line 2"},
		{bitColumn, "t,bit\nx,1\nx,oops\n" + numbered("x%d,%d\n", bits), "line 3"},
		{bitColumn, table + "x,#N/A\n", `line 2002: "#N/A"`},
		{bitColumn, table + "2000,1,0\n", "line 2002 has 3 cells, but the table has 2 columns"},
		{bitColumn, table + "\"x,1\n" + table, "line 2002: a quote is not closed"},
		{bitColumn, table + strings.Repeat("1", 2*longestRow), "line 2002 is longer than"},
		{bitColumn, "bit,bit\n1,0\n0,1\n1,1\n", "several columns are named"},
		{Options{Column: "3"}, table, `there is no column "3"; choose from 1 "n" (0 1 2), 2 "bit"`},
		{Options{Column: "1"}, ",0,1\n0,1,1\n1,0,1\n2,1,0\n", "say --column '#3' or --column '#1'"},
	} {
		_, _, err := readWith(strings.NewReader(c.content), c.options)
		if !errors.As(err, new(*SyntaxError)) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.30q, %+v: %v; want %q", c.content, c.options, err, c.want)
		}
	}
}

func TestDoubtsAboutNumbersAreVoiced(t *testing.T) {
	data := noise(9, 200)
	bits := each("%08b", data)
	for _, c := range []struct {
		options       Options
		content, want string
	}{
		{Options{Width: 16}, each("%d\n", data), "--width 8 fits them"},
		{Options{Width: 8}, spelled(bits, "0\n", "1\n"), "leave out --width"},
		{Options{Width: 1}, spelled(bits, "\x00\x00\x00\x00", "\x01\x00\x00\x00"), "numbers of several bytes each"},
		{Options{}, "a,b\n" + inRows(bits, "0", "1", ",", 2), "Read all 2 columns, row by row"},
		{Options{}, "a,b\n" + inRows(bits, "-1", "1", ",", 2), "Read all 2 columns, row by row"},
		{Options{}, spelled(bits, "0,0\n", "1,0\n"), "Took commas for decimal points"},
	} {
		reader, err := Open(strings.NewReader(c.content), c.options)
		if err != nil || !strings.Contains(fmt.Sprint(reader.Warning, reader.Notes), c.want) {
			t.Errorf("%.20q, %+v: %+v, %v; want %q", c.content, c.options, reader, err, c.want)
		}
	}
}

// An endless reader repeats its text.
type endless struct {
	text string
	at   int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.at:])
	e.at = (e.at + n) % len(e.text)
	return n, nil
}

func TestNumbersStreamInBoundedMemory(t *testing.T) {
	testenv.Slow(t, "reads 8 MB of text")
	bits := each("%08b", noise(10, 100))
	liveBytes := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	for options, content := range map[Options]string{
		{}:            spelled(bits, "0.000000e+00 ", "1.000000e+00 "),
		{Column: "2"}: numbered("row %d,%d.000000\n", bits),
	} {
		reader, err := Open(&endless{text: content}, options)
		if err != nil {
			t.Fatal(err)
		}
		before := liveBytes()
		if _, err := io.CopyN(io.Discard, reader, 40_000); err != nil { // over 4 MB of text
			t.Fatal(err)
		}
		if grown := liveBytes() - before; grown > 1<<20 {
			t.Errorf("%+v: memory grew by %d bytes", options, grown)
		}
		runtime.KeepAlive(reader)
	}
}

func TestReadErrorsComeThroughNumbers(t *testing.T) {
	broken := errors.New("broken")
	for options, row := range map[Options]string{{}: "0.0 1.0\n", {Format: Decimal}: "1.0\n", {Column: "2"}: "x,1\n", {Width: 1}: "\x00\x01\x01"} {
		r := io.MultiReader(strings.NewReader(strings.Repeat(row, 50_000)), iotest.ErrReader(broken))
		if _, _, err := readWith(r, options); !errors.Is(err, broken) {
			t.Errorf("%+v: %v", options, err)
		}
	}
}

func BenchmarkNumbers(b *testing.B) {
	bits := each("%08b", noise(1, 20_000))
	for name, c := range map[string]struct {
		options Options
		content string
	}{
		"two values": {Options{}, spelled(bits, "0.000000000000000000e+00\n", "1.000000000000000000e+00\n")},
		"words":      {Options{Width: 32}, asNumbers("%d\n", bits, 32)},
		"a column":   {Options{Column: "2"}, numbered("%d,%d\n", bits)},
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(c.content)))
			for b.Loop() {
				reader, err := Open(strings.NewReader(c.content), c.options)
				if err != nil {
					b.Fatal(err)
				}
				io.Copy(io.Discard, reader)
			}
		})
	}
}
