package text

import (
	"bytes"
	"encoding/hex"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestDecode(t *testing.T) {
	for name, saved := range map[string]string{
		"clean":            "a b\nc",
		"BOM and CRLF":     "\xef\xbb\xbfa b\r\nc",
		"old Mac":          "a b\rc",
		"pasted from web":  "a\u00a0b\u200b\nc",
		"DOS":              "a b\r\nc\x1a",
		"UTF-16LE":         "\xff\xfea\x00 \x00b\x00\r\x00\n\x00c\x00",
		"UTF-16LE, no BOM": "a\x00 \x00b\x00\n\x00c\x00",
		"UTF-16BE":         "\xfe\xff\x00a\x00 \x00b\x00\n\x00c",
		"UTF-16BE, no BOM": "\x00a\x00 \x00b\x00\n\x00c",
		"UTF-32LE":         "\xff\xfe\x00\x00a\x00\x00\x00 \x00\x00\x00b\x00\x00\x00\n\x00\x00\x00c\x00\x00\x00",
	} {
		if got := Decode([]byte(saved)); got != "a b\nc" {
			t.Errorf("%s: %q", name, got)
		}
	}
}

func TestParseSize(t *testing.T) {
	for s, want := range map[string]int64{
		"0": 0, "010": 10, "1000000": 1e6, "1e6": 1e6, "1E+6": 1e6, "1_000_000": 1e6, "1,000,000": 1e6, "2.5e3": 2500,
		"64KiB": 65536, "64 kib": 65536, "1Mi": 1 << 20, "10M": 1e7, "1.5GB": 15e8, "1.500k": 1500, "16B": 16, "9223372036854775807": 1<<63 - 1,
	} {
		if got, err := ParseSize(s); got != want || err != nil {
			t.Errorf("%q: %d, %v", s, got, err)
		}
	}
	for s, complaint := range map[string]string{
		"": "not a size", "-1": "not a size", "1,5": "not a size", "0x10": "not a size", "1e999999999": "not a size", "4iB": "not a size",
		"100.000": "thousands", "1.5": "whole", "1e19": "too large", "9223372036854775808": "too large",
	} {
		if _, err := ParseSize(s); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("%q: %v", s, err)
		}
	}
}

func TestFormat(t *testing.T) {
	got := []string{FormatSize(1), FormatSize(1023), FormatSize(65536), FormatSize(3 << 19), FormatCount(999), FormatCount(-123456), FormatCount(1234567)}
	if s := strings.Join(got, "|"); s != "1 byte|1023 bytes|64 KiB|1.5 MiB|999|-123,456|1,234,567" {
		t.Error(s)
	}
}

func TestParseHex(t *testing.T) {
	for _, s := range []string{"01abff", "01ABFF\n", "0x01abff", "01:AB:ff", "0X01, 0xab, 0xFF", `"01abff"`, "01\tab\nff"} {
		if got, err := ParseHex(s); err != nil || !bytes.Equal(got, []byte{1, 0xab, 0xff}) {
			t.Errorf("%q: %x, %v", s, got, err)
		}
	}
	// Joining these groups would quietly give another key.
	for _, s := range []string{"0x1 0xa", "1:a", "01a", "01ag"} {
		if got, err := ParseHex(s); err == nil {
			t.Errorf("%q: %x", s, got)
		}
	}
}

// FuzzParsers covers the decoder, hex and sizes.
func FuzzParsers(f *testing.F) {
	for _, s := range []string{"0x01:ab", "1.5e3 KiB", "1,000", "\xff\xfe1\x000\x00", "\x00\x00\xfe\xff\x00\x00\x001"} {
		f.Add([]byte(s))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		s := Decode(data)
		if !utf8.ValidString(s) || strings.ContainsAny(s, "\r\ufeff") {
			t.Errorf("Decode left %q", s)
		}
		if parsed, err := ParseHex(s); err == nil {
			digits := strings.ReplaceAll(strings.ToLower(strings.Join(Fields(s), " ")), "0x", "")
			if hex.EncodeToString(parsed) != strings.ReplaceAll(digits, " ", "") {
				t.Errorf("ParseHex(%q) = %x", s, parsed)
			}
		}
		if n, err := ParseSize(s); err == nil {
			again, err := ParseSize(FormatCount(n))
			digits, notDigits := strconv.ParseInt(s, 10, 64)
			if n < 0 || again != n || err != nil || notDigits == nil && digits != n {
				t.Errorf("ParseSize(%q) = %d", s, n)
			}
		}
	})
}
