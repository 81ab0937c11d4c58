package armor

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

const (
	greeting = "Hello,\n\nhere is the backup (v1.2, see https://example.com/Backups/2031/Nightly/Database/Latest.html).\nSHA-256:\n" +
		"9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08\n\nData\n"
	farewell = "\nBest\nregards... Grüße, 谢谢.\n-- \nSent from my phone.\n"
)

// savings are what mail, chat, editors and shells do to any text.
var savings = map[string]func(string) string{
	"untouched":            func(s string) string { return s },
	"no last line end":     strings.TrimSpace,
	"CRLF":                 crlf,
	"CR CR LF":             func(s string) string { return crlf(crlf(s)) },
	"CR":                   func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
	"double spaced":        func(s string) string { return strings.ReplaceAll(s, "\n", "\n\n") },
	"DOS end of file":      func(s string) string { return crlf(s) + "\x1a" },
	"byte order mark":      func(s string) string { return "\ufeff" + s },
	"PowerShell":           func(s string) string { return toUTF16("\ufeff"+crlf(s), false) },
	"UTF-16BE":             func(s string) string { return toUTF16("\ufeff"+s, true) },
	"UTF-16, no mark":      func(s string) string { return toUTF16(s, false) },
	"UTF-16, mark cut":     func(s string) string { return toUTF16("\ufeff"+s, false)[1:] },
	"UTF-16, a zero lost":  func(s string) string { w := toUTF16(s, false); return w[:101] + w[102:] },
	"indented":             func(s string) string { return prefixed("    \t", s) },
	"no-break spaces":      func(s string) string { return prefixed("\u00a0\u00a0", s) },
	"quoted":               func(s string) string { return prefixed("> ", s) },
	"quoted thrice":        func(s string) string { return prefixed(">>>", s) },
	"commented":            func(s string) string { return prefixed("# ", s) },
	"trailing spaces":      func(s string) string { return strings.ReplaceAll(s, "\n", "  \n") },
	"Markdown fence":       func(s string) string { return "```text\n" + s + "\n```\n" },
	"in a letter":          func(s string) string { return greeting + s + "\n" + farewell },
	"in a quoted letter":   func(s string) string { return toUTF16(crlf(prefixed("> ", greeting+s+"\n"+farewell)), false) },
	"joined by spaces":     func(s string) string { return strings.ReplaceAll(s, "\n", " ") },
	"joined":               func(s string) string { return strings.ReplaceAll(s, "\n", "") },
	"joined, in JSON":      func(s string) string { return `{"stream":"` + strings.ReplaceAll(s, "\n", "") + `","n":1}` },
	"joined and rewrapped": func(s string) string { return fold(strings.ReplaceAll(s, "\n", ""), 70) },
	"rewrapped at 64":      func(s string) string { return fold(s, 64) },
	"rewrapped at 72":      func(s string) string { return fold(s, 72) },
	"rewrapped and quoted": func(s string) string { return prefixed("> ", fold(s, 58)) },
}

// armorSavings would spoil base64.
var armorSavings = map[string]func(string) string{
	"no first and last lines": withoutEnds,
	"no ends, narrow":         func(s string) string { return fold(withoutEnds(s), 45) },
	"very narrow":             func(s string) string { return prefixed("| ", fold(s, 7)) },
	"in a log":                func(s string) string { return prefixed("Mar 01 12:00:00.123 host.example app[7]: ", s) },
	"in HTML":                 func(s string) string { return strings.ReplaceAll(prefixed("&gt; ", s), "\n", "<br>") },
	"escaped line ends":       func(s string) string { return strings.ReplaceAll(s, "\n", `\r\n`) },
	"dots doubled by SMTP":    func(s string) string { return strings.ReplaceAll(s, "\n.", "\n..") },
	"zero-width spaces":       func(s string) string { return strings.ReplaceAll(s, "/", "/\u200b") },
	"words between the lines": func(s string) string { return strings.ReplaceAll(s, "\n", "\nAnd so on. More follows\n") },
	"signed mail": func(s string) string {
		signature := wrappedBase64(noise(9, 256), 64)
		return "DKIM-Signature: v=1; b=\n" + prefixed("\t", signature) + "\n" + s + signature
	},
}

func withoutEnds(text string) string {
	return strings.TrimSuffix(strings.TrimPrefix(text, beginLine), endLine)
}

func TestArmorReadsAlikeHoweverItWasSaved(t *testing.T) {
	for size := 100; size < 100+maxLineBytes; size++ {
		data := noise(byte(size), size+500)
		text := armored(data[:size], data[size:])
		for _, set := range []map[string]func(string) string{savings, armorSavings} {
			for name, save := range set {
				if got := decodeAll(t, save(text)); !bytes.Equal(got, data) {
					t.Fatalf("%s: read %d bytes for %d", name, len(got), len(data))
				}
			}
		}
	}
}

func TestBase64ReadsAlikeHoweverItWasSaved(t *testing.T) {
	for _, width := range []int{76, 64, 0} {
		for name, save := range savings {
			// These sizes end the last line in every way. A quick run still meets every padding.
			for size := 400; size < 460; size += testenv.Pick(11, 1) {
				data := noise(byte(size), size)
				if got := decodeAll(t, save(wrappedBase64(data, width))); !bytes.Equal(got, data) {
					t.Errorf("width %d, %s: read %d bytes for %d", width, name, len(got), size)
					break
				}
			}
		}
	}
}

func TestShortBase64InJSON(t *testing.T) {
	for size := 56; size < 120; size++ {
		data := noise(byte(size), size)
		if got := decodeAll(t, savings["joined, in JSON"](wrappedBase64(data, 0))); !bytes.Equal(got, data) {
			t.Errorf("read %d bytes for %d", len(got), size)
		}
	}
}

func TestStreamsInOneTextFollowEachOther(t *testing.T) {
	a, b := noise(1, 1001), noise(2, 502)
	for _, text := range []string{
		armored(a) + farewell + armored(b),
		withoutEnds(armored(a)) + withoutEnds(armored(b)),
		wrappedBase64(a, 76) + wrappedBase64(b, 76),
		wrappedBase64(a, 0) + wrappedBase64(b, 0),
	} {
		if got := decodeAll(t, text); !bytes.Equal(got, slices.Concat(a, b)) {
			t.Errorf("%.30q: read %d bytes", text, len(got))
		}
	}
}

func TestWordsAloneHoldNothing(t *testing.T) {
	for _, text := range []string{"", armored(), strings.Repeat(greeting+farewell, 50), string(noise(1, 1<<17))} {
		if got := decodeAll(t, text); len(got) > 0 {
			t.Errorf("%.30q: read %d bytes", text, len(got))
		}
	}
}

// lineFaults change one line, which is given without its end, at one place.
var lineFaults = map[string]func(line string, at int) string{
	"another digit": func(s string, at int) string {
		return s[:at] + string(alphabet[(digitValues[s[at]]+1)%64]) + s[at+1:]
	},
	"a foreign character": func(s string, at int) string { return s[:at] + "?" + s[at+1:] },
	"a space":             func(s string, at int) string { return s[:at] + " " + s[at+1:] },
	"a lost character":    func(s string, at int) string { return s[:at] + s[at+1:] },
	"an inserted digit":   func(s string, at int) string { return s[:at] + "x" + s[at:] },
	"a lost end":          func(s string, at int) string { return s[:max(at, len(s)/2+1)] },
}

func TestADamagedLineCostsOnlyItsOwnBytes(t *testing.T) {
	data := noise(3, 500)
	for _, form := range []struct {
		text      string
		lineBytes int
	}{
		{withoutEnds(armored(data)), 48},
		{wrappedBase64(data, 76), 57},
		{wrappedBase64(data, 64), 48},
	} {
		lines := strings.Split(form.text, "\n")
		for name, fault := range lineFaults {
			for at := range lines[3] {
				damaged := slices.Clone(lines)
				damaged[3] = fault(lines[3], at)
				got := decodeAll(t, strings.Join(damaged, "\n"))
				start, end := 3*form.lineBytes, 4*form.lineBytes
				if len(got) != len(data) || !bytes.Equal(got[:start], data[:start]) || !bytes.Equal(got[end:], data[end:]) {
					t.Errorf("lines of %d characters, %s at %d: other bytes changed (%d for %d)", len(lines[0]), name, at, len(got), len(data))
					break
				}
			}
		}
	}
}

func TestAnOverwrittenCharacterOfUnwrappedBase64StaysLocal(t *testing.T) {
	data := noise(3, 900)
	text := []byte(wrappedBase64(data, 0))
	text[400] = '?'
	got := decodeAll(t, string(text))
	if len(got) != len(data) || !bytes.Equal(got[:300], data[:300]) || !bytes.Equal(got[301:], data[301:]) {
		t.Errorf("read %d bytes for %d", len(got), len(data))
	}
}

func TestEveryChangeOfOneDigitIsCaught(t *testing.T) {
	line := []byte(withoutEnds(armored(noise(4, maxLineBytes))))
	for at := 1; at < len(line)-1; at++ {
		for _, digit := range []byte(alphabet) {
			changed := slices.Clone(line)
			changed[at] = digit
			if got := new(lineDecoder).decode(nil, changed); (len(got) > 0) != (digit == line[at]) {
				t.Fatalf("%q gave %d bytes", changed, len(got))
			}
		}
	}
}

func TestMissingAndRepeatedLines(t *testing.T) {
	data := noise(5, 5000)
	lines := slices.Collect(strings.Lines(withoutEnds(armored(data[:7], data[7:]))))
	for name, c := range map[string]struct {
		lines []string
		want  []byte
	}{
		"a late join": {lines[2:], slices.Concat(make([]byte, 55%wordSize), data[55:])},
		"two lost":    {slices.Concat(lines[:1], lines[3:]), slices.Concat(data[:7], make([]byte, 96), data[103:])},
		"many lost":   {slices.Concat(lines[:1], lines[51:]), slices.Concat(data[:7], make([]byte, 2400-2048), data[2407:])},
		"one twice":   {slices.Concat(lines[:3], lines[2:]), data},
	} {
		if got := decodeAll(t, strings.Join(c.lines, "")); !bytes.Equal(got, c.want) {
			t.Errorf("%s: read %d bytes, want %d", name, len(got), len(c.want))
		}
	}
}

func TestAStreamOfUnit32HealsAfterADamagedLine(t *testing.T) {
	key := newKey(t, 32)
	plaintext := noise(6, 8<<10)
	stream := encrypt(t, key, plaintext)
	for _, text := range []string{withoutEnds(armored(stream[:5], stream[5:])), wrappedBase64(stream, 76), wrappedBase64(stream, 64)} {
		for name, fault := range lineFaults {
			for _, line := range []int{0, 1, 30} {
				lines := strings.Split(text, "\n")
				lines[line] = fault(lines[line], 9)
				got, err := decrypt(key, NewReader(strings.NewReader(strings.Join(lines, "\n"))))
				if !errors.Is(err, sssc.ErrDamaged) || len(got) != 7<<10 || !bytes.HasSuffix(got, plaintext[2<<10:]) {
					t.Errorf("%.20q, %s in line %d: %d bytes, %v", text, name, line, len(got), err)
				}
			}
		}
	}
}

// A feed has one piece for each Read, and then nothing yet.
type feed struct{ pieces []string }

var errWouldWait = errors.New("a live feed would make this read wait")

func (f *feed) Read(p []byte) (int, error) {
	if len(f.pieces) == 0 {
		return 0, errWouldWait
	}
	n := copy(p, f.pieces[0])
	f.pieces = f.pieces[1:]
	return n, nil
}

func TestEachLineComesOutAsItArrives(t *testing.T) {
	data := noise(7, 57*4)
	for text, sizes := range map[string][]int{
		withoutEnds(armored(data[:1], data[1:50])): {1, 48, 1},
		wrappedBase64(data, 76):                    {57, 57, 57, 57},
		wrappedBase64(data, 0):                     {57 * 4},
	} {
		src := new(feed)
		r := NewReader(src)
		rest := data
		for i, line := range slices.Collect(strings.Lines(text)) {
			src.pieces = []string{line}
			got, err := io.ReadAll(r)
			if err != errWouldWait || !bytes.Equal(got, rest[:sizes[i]]) {
				t.Fatalf("after %q: %d bytes, %v", line, len(got), err)
			}
			rest = rest[sizes[i]:]
		}
	}
}

func TestReaderKeepsTheContract(t *testing.T) {
	data := noise(8, 3*maxHeld)
	for _, text := range []string{armored(data), greeting + wrappedBase64(data, 76)} {
		if err := iotest.TestReader(NewReader(iotest.DataErrReader(strings.NewReader(text))), data); err != nil {
			t.Errorf("%.200v", err)
		}
	}
}

func TestMemoryIsBounded(t *testing.T) {
	// Lines that each skip nearly 2 KiB.
	lines := slices.Collect(strings.Lines(armored([]byte{1}, []byte{2}, []byte{3})))
	for _, unit := range []string{lines[2] + lines[3], "Ab", "A", "?", ".w", " ", greeting + wrappedBase64(noise(1, 570), 76)} {
		r := NewReader(strings.NewReader(strings.Repeat(unit, 1<<20/len(unit)))).(*reader)
		io.Copy(io.Discard, r)
		d := r.sink.(stepwise).decoder.(*eitherDecoder)
		if held := cap(r.data) + cap(d.held) + cap(d.lines.digits) + cap(d.base64.field) + cap(d.base64.digits); held > 900<<10 {
			t.Errorf("%.20q: the reader holds %d bytes", unit, held)
		}
	}
}

func BenchmarkReader(b *testing.B) {
	data := noise(1, 1<<20)
	for name, text := range map[string]string{
		"armor":  armored(data),
		"UTF-16": toUTF16(crlf(armored(data)), false),
		"base64": wrappedBase64(data, 76),
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(data)))
			for b.Loop() {
				io.Copy(io.Discard, NewReader(strings.NewReader(text)))
			}
		})
	}
}
