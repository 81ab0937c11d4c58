package armor

// Armor that was printed, and typed or scanned back.

import (
	"bytes"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sssc/sssc"
)

func TestProofreadingNamesTheLinesThatAreWrong(t *testing.T) {
	clean := slices.Collect(strings.Lines(armored(noise(1, 48*20))))
	edited := func(edit func(lines []string) []string) string { return strings.Join(edit(slices.Clone(clean)), "") }
	slips := edited(func(lines []string) []string {
		lines[2] = lines[2][:30] + lines[2][31:]
		lines[3] = lines[3][:9] + string(lines[3][9]^1) + lines[3][10:]
		lines[7] = lines[7][1:]
		lines[20] = lines[20][:40] + "x" + lines[20][40:]
		return lines
	})
	for name, test := range map[string]struct{ text, want string }{
		"clean":        {strings.Join(clean, ""), ""},
		"wrapped":      {fold(strings.Join(clean, ""), 50), ""},
		"no armor":     {"." + strings.Repeat("long word ", 9) + "\n", ""},
		"a heading":    {edited(func(lines []string) []string { return slices.Insert(lines, 9, "Page 2 of 2.\n", "\n") }), ""},
		"a line twice": {edited(func(lines []string) []string { return slices.Insert(lines, 9, lines[9]) }), ""},
		"slips":        {slips, "fails in lines 3, 4, 8 and 21;"},
		"as UTF-16":    {toUTF16("\ufeff"+crlf(prefixed("> ", slips)), false), "fails in lines 3, 4, 8 and 21;"},
		"a line off":   {edited(func(lines []string) []string { return slices.Delete(lines, 5, 6) }), "jumps at line 6,"},
	} {
		if got := proofread([]byte(test.text)); !strings.Contains(got, test.want) || (got == "") != (test.want == "") || strings.Contains(got, "also") {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestPagesArePutInOrder(t *testing.T) {
	for _, unit := range []int{8, 32} {
		key, plaintext := newKey(t, unit), noise(1, 30000)
		var wire bytes.Buffer
		w, _ := sssc.NewWriter(&wire, key, nil)
		w.Write(plaintext)
		w.Close()
		lines := slices.Collect(strings.Lines(armored(wire.Bytes())))
		for seed := range uint64(60) {
			// Five pages of 60 lines come so near the modulus of positions that the jump looks like a slip.
			pages := slices.Collect(slices.Chunk(lines, []int{50, 60, 66}[seed%3]))
			rand.New(rand.NewPCG(seed, 0)).Shuffle(len(pages), func(i, j int) { pages[i], pages[j] = pages[j], pages[i] })
			var files []io.Reader
			for _, page := range pages {
				files = append(files, strings.NewReader(strings.Join(page, "")))
			}
			var fromOneFile, fromSeveral bytes.Buffer
			if err := Extract(&fromOneFile, strings.NewReader(strings.Join(slices.Concat(pages...), "")), key); err != nil {
				t.Fatal(err)
			}
			ordered, err := OrderPages(files)
			if err != nil {
				t.Fatal(err)
			}
			for _, page := range ordered {
				fromSeveral.Write(make([]byte, modulo(-fromSeveral.Len(), wordSize)))
				fromSeveral.Write(page.Data)
			}
			for _, data := range [][]byte{fromOneFile.Bytes(), fromSeveral.Bytes()} {
				if got, err := gatherAll(data, key); err != nil || !bytes.Equal(got, plaintext) {
					t.Errorf("unit %d, seed %d: %d bytes, %v", unit, seed, len(got), err)
				}
			}
		}
	}
}

func gatherAll(data []byte, key *sssc.Key) ([]byte, error) {
	found, err := sssc.Gather([]*io.SectionReader{io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))}, key, nil)
	if err != nil {
		return nil, err
	}
	r, err := found[0].NewReader(nil)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}
