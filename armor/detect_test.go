package armor

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/charmap"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

func detect(t *testing.T, src io.Reader, newProbe func() Probe) *Detection {
	t.Helper()
	d, err := Detect(src, newProbe)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestAMailedStreamIsWhole(t *testing.T) {
	gcmKey, err := sssc.GenerateKey(sssc.AESGCM, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, key := range []*sssc.Key{gcmKey, newKey(t, 8), newKey(t, 32)} {
		for _, size := range []int{0, testenv.Pick(500, 5000)} {
			plaintext := noise(1, size)
			stream := encrypt(t, key, plaintext)
			check := func(name, input string, want Form) {
				for _, src := range []io.Reader{strings.NewReader(input), iotest.DataErrReader(strings.NewReader(input))} {
					d := detect(t, src, probesFor(key))
					got, err := decrypt(key, d.Reader)
					if d.Form != want || !d.Verified || d.Dropped != 0 || err != nil || !bytes.Equal(got, plaintext) {
						t.Errorf("%s, %d bytes, %s, %s: %s, verified %t, %d bytes, %v", key, size, want, name, d.Form, d.Verified, len(got), err)
					}
				}
			}
			check("untouched", string(stream), Binary)
			for name, save := range savings {
				check(name, save(armored(stream)), Armor)
				check(name, save(wrappedBase64(stream, 76)), Base64)
			}
			for name, save := range armorSavings {
				check(name, save(armored(stream)), Armor)
			}
		}
	}
}

func TestTextIsFoundBehindNoiseThatTheDecodersAreSpared(t *testing.T) {
	key, plaintext := newKey(t, 8), noise(1, 10)
	for lead := 3*stepSize - 90; lead < 3*stepSize; lead += 7 {
		before := noise(2, lead)
		d := detect(t, strings.NewReader(string(before)+"\n"+armored(encrypt(t, key, plaintext))), probesFor(key))
		if got, _ := decrypt(key, d.Reader); d.Form != Armor || !bytes.Equal(got, plaintext) || mayHoldText(before[:stepSize]) {
			t.Errorf("behind %d bytes: %s, %q", lead, d.Form, got)
		}
	}
}

func TestTextOverTheStartOfABinaryStreamDoesNotDecide(t *testing.T) {
	key := newKey(t, 8)
	plaintext := noise(2, 20<<10)
	for _, text := range []string{greeting, armored(encrypt(t, newKey(t, 8), noise(3, 5000))), wrappedBase64(noise(3, 5000), 76)} {
		stream := encrypt(t, key, plaintext)
		copy(stream, text)
		d := detect(t, pipe(bytes.NewReader(stream)), probesFor(key))
		got, err := decrypt(key, d.Reader)
		if d.Form != Binary || !errors.Is(err, sssc.ErrDamaged) || !bytes.HasSuffix(got, plaintext[10<<10:]) {
			t.Errorf("%.20q: %s, %d bytes, %v", text, d.Form, len(got), err)
		}
	}
}

func TestACleanBinaryFileCostsOneReadAndStaysAFile(t *testing.T) {
	key := newKey(t, 8)
	path := filepath.Join(t.TempDir(), "stream")
	if err := os.WriteFile(path, slices.Concat([]byte("skip"), encrypt(t, key, noise(4, 1<<18))), 0o600); err != nil {
		t.Fatal(err)
	}
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	io.CopyN(io.Discard, file, 4)
	var probes []*keyProbe
	d := detect(t, file, func() Probe {
		probes = append(probes, &keyProbe{key: key})
		return probes[len(probes)-1]
	})
	position, _ := file.Seek(0, io.SeekCurrent)
	if d.Reader != file || position != 4 || len(probes) != 1 || len(probes[0].fed) != stepSize || len(d.sample) != readSize {
		t.Errorf("a %T at %d, after %d probes", d.Reader, position, len(probes))
	}
}

func TestDetectDoesNotWaitBeyondTheFirstFrame(t *testing.T) {
	key := newKey(t, 8)
	stream := encrypt(t, key, nil)
	for want, input := range map[Form]string{Binary: string(stream), Armor: withoutEnds(armored(stream)), Base64: wrappedBase64(stream, 76)} {
		d := detect(t, &feed{pieces: []string{input[:50], input[50:]}}, probesFor(key))
		if got, err := io.ReadAll(d.Reader); d.Form != want || err != errWouldWait || !bytes.Equal(got, stream) {
			t.Errorf("%s: %s, %d bytes, %v", want, d.Form, len(got), err)
		}
	}
}

// A wordProbe verifies where it finds its word, and is fast.
type wordProbe struct{ tail []byte }

const probeWord = "a frame that verifies"

func (p *wordProbe) Feed(data []byte) bool {
	p.tail = append(p.tail[max(len(p.tail)-len(probeWord), 0):], data...)
	return bytes.Contains(p.tail, []byte(probeWord))
}

func newWordProbe() Probe { return new(wordProbe) }

func TestLongNoiseIsDroppedOnlyFromAPipe(t *testing.T) {
	testenv.Slow(t, "reads over 32 MiB several times")
	data := append(noise(5, maxHistory+3*readSize+1), probeWord...)
	text := data[len(data)-maxHistory*4/5:]
	for _, c := range []struct {
		form        Form
		input, want []byte
	}{
		{Binary, data, data},
		{Armor, []byte(armored(text[:1], text[1:])), text},
		{Base64, []byte(wrappedBase64(text, 76)), text},
	} {
		d := detect(t, pipe(bytes.NewReader(c.input)), newWordProbe)
		got, err := io.ReadAll(d.Reader)
		kept := int64(len(c.input)) - d.Dropped
		if d.Form != c.form || err != nil || kept < maxHistory || kept > maxHistory+readSize {
			t.Errorf("%s: %s, kept %d bytes, %v", c.form, d.Form, kept, err)
		}
		if !bytes.HasSuffix(c.want, got[wordSize:]) || (len(c.want)-len(got))%wordSize != 0 || len(got) < maxHistory*6/10 {
			t.Errorf("%s: the %d bytes replayed are not the aligned end of the %d", c.form, len(got), len(c.want))
		}
	}
	d := detect(t, bytes.NewReader(data), newWordProbe)
	if got, _ := io.ReadAll(d.Reader); d.Dropped != 0 || !bytes.Equal(got, data) {
		t.Errorf("a source that seeks lost %d bytes", len(data)-len(got))
	}
}

// A serialPort says that it seeks, as some character devices do.
type serialPort struct {
	io.Reader
	fs.FileInfo
}

func (serialPort) Seek(int64, int) (int64, error) { return 0, nil }
func (p serialPort) Stat() (fs.FileInfo, error)   { return p, nil }
func (serialPort) Mode() fs.FileMode              { return fs.ModeDevice | fs.ModeCharDevice }

func TestADeviceIsNotTrustedToSeek(t *testing.T) {
	d := detect(t, serialPort{Reader: strings.NewReader(probeWord)}, newWordProbe)
	if got, err := io.ReadAll(d.Reader); string(got) != probeWord || err != nil {
		t.Errorf("%q, %v", got, err)
	}
}

func TestFormsHaveNames(t *testing.T) {
	if got := fmt.Sprint(Binary, Armor, Base64, Form(7)); got != "binary armor base64 Form(7)" {
		t.Error(got)
	}
}

func TestReadErrors(t *testing.T) {
	broken := errors.New("broken")
	if _, err := Detect(iotest.ErrReader(broken), newWordProbe); err != broken {
		t.Errorf("a pipe: %v", err)
	}

	badDisk := struct {
		io.Reader
		io.Seeker
	}{iotest.ErrReader(broken), strings.NewReader("")}
	if d := detect(t, badDisk, newWordProbe); d.Verified || d.Reader != badDisk {
		t.Errorf("a disk: %+v", d)
	}

	withData := iotest.DataErrReader(io.MultiReader(strings.NewReader(probeWord), iotest.ErrReader(broken)))
	if got, err := io.ReadAll(detect(t, withData, newWordProbe).Reader); string(got) != probeWord || err != broken {
		t.Errorf("an error with the frame: %q, %v", got, err)
	}
}

func TestWhenNothingVerifies(t *testing.T) {
	stream := noise(6, 3000)
	oem, _ := charmap.CodePage437.NewDecoder().String(string(stream))
	latin, _ := charmap.ISO8859_1.NewDecoder().String(string(stream))
	letter := strings.Repeat(greeting+farewell, 5)
	for name, c := range map[string]struct {
		input     string
		form      Form
		diagnosis string
	}{
		"empty":               {"", Binary, ""},
		"a wrong key":         {string(stream), Binary, ""},
		"a mark by chance":    {"\xff\xfe" + string(stream), Binary, ""},
		"armor":               {savings["PowerShell"](armored(stream)), Armor, ""},
		"base64":              {crlf(wrappedBase64(stream, 76)), Base64, ""},
		"a letter":            {crlf(letter), Binary, ""},
		"a letter in UTF-16":  {savings["PowerShell"](letter), Binary, ""},
		"PowerShell's >":      {savings["PowerShell"](oem), Binary, convertedToUTF16},
		"text mode":           {crlf(string(stream)), Binary, convertedLineEnds},
		"read as UTF-8":       {string([]rune(string(stream))), Binary, replacedBytes},
		"read as UTF-8, CRLF": {crlf(strings.ToValidUTF8(string(stream), "\ufffd")), Binary, replacedBytes},
		"read as Latin-1":     {latin, Binary, convertedToUTF8},
	} {
		d := detect(t, pipe(strings.NewReader(c.input)), newWordProbe)
		if d.Verified || d.Form != c.form || d.Diagnosis() != c.diagnosis {
			t.Errorf("%s: %s, verified %t, %q", name, d.Form, d.Verified, d.Diagnosis())
		}
	}
}

func TestConvertedLineEndsAreNamedThoughAShortFrameSurvives(t *testing.T) {
	d := detect(t, strings.NewReader(crlf(string(noise(7, 3000)))+probeWord), newWordProbe)
	if !d.Verified || d.Diagnosis() != convertedLineEnds {
		t.Errorf("verified %t, %q", d.Verified, d.Diagnosis())
	}
}
