package nist

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"
)

// readTable returns the rows of a file in testdata, without its header.
func readTable(t *testing.T, name string) (rows [][]string) {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(data)) {
		rows = append(rows, strings.Fields(line))
	}
	return rows[1:]
}

func number(t *testing.T, field string) float64 {
	t.Helper()
	if field == "NA" {
		return math.NaN()
	}
	x, err := strconv.ParseFloat(field, 64)
	if err != nil {
		t.Fatal(err)
	}
	return x
}

var samples = map[string]func() []byte{"e": bitsOfE, "pi": bitsOfPi}

// The expected P-values were computed by NIST's program, sts-2.1.2.
func TestMatchesNISTsProgram(t *testing.T) {
	for _, c := range []struct {
		name string
		data []byte
		bits int
	}{
		{"e", bitsOfE(), DefaultBits},
		{"pi", bitsOfPi(), DefaultBits},
		{"aesctr-n100003", take(aesCTR(0), 12501), 100003},
	} {
		want := readTable(t, c.name+".tsv")
		got := mustRun(t, bytes.NewReader(c.data), Config{Bits: c.bits}).Results
		if len(got) != 188 || len(want) != 188 {
			t.Fatalf("%s: %d rows against %d, want 188", c.name, len(got), len(want))
		}
		for i, row := range got {
			name := fmt.Sprint(row.Test, " ", row.Index, " ", cmp.Or(row.Label, "-"))
			if wantName := strings.Join(want[i][:3], " "); name != wantName {
				t.Fatalf("row %d is %q, want %q", i, name, wantName)
			}
			checkNear(t, c.name+" "+name, row.PValues[0], number(t, want[i][3]), 1e-6)
		}
	}
}

// These expected values come from separate programs written for this project.
func TestEdition2001(t *testing.T) {
	cfg := Config{Edition: Edition2001}
	for _, row := range readTable(t, "dft-2001.tsv") {
		checkNear(t, row[0]+" dft", pValueOf(t, samples[row[0]](), DFT, cfg), number(t, row[2]), 1e-6)
	}
	for _, row := range readTable(t, "lempel-ziv.tsv") {
		data := samples[row[0]]()
		checkNear(t, row[0]+" lempel-ziv", pValueOf(t, data, LempelZiv, cfg), number(t, row[4]), 1e-6)

		s := newSequence(DefaultBits, 0)
		s.load(data, 0)
		words := float64(new(dictionary).countWords(s))
		checkNear(t, row[0]+" words", words, number(t, row[2]), 0)
		printed := normalCDF((words - 69586.25) / math.Sqrt(70.448718))
		checkNear(t, row[0]+" with the constants printed in 2001", printed, number(t, row[3]), 1e-6)
	}
}
