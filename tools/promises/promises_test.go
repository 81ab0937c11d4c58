package promises

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestAListingOnlyGrows(t *testing.T) {
	const before = "a\nc\n"
	for _, c := range []struct {
		today            string
		update           bool
		complaint, after string
	}{
		{"c a a", false, "", before},
		{"a", false, "bring them back:\nc\n", before},
		{"a", true, "bring them back:\nc\n", before},
		{"a C", true, "bring them back:\nc\n", before},
		{"a b c", false, "-update\":\nb\n", before},
		{"c b a", true, "", "a\nb\nc\n"},
	} {
		path := filepath.Join(t.TempDir(), "listing.txt")
		must(0, os.WriteFile(path, []byte(before), 0o666))
		err := compare(path, strings.Fields(c.today), c.update)
		if (err == nil) != (c.complaint == "") || err != nil && !strings.Contains(err.Error(), c.complaint) {
			t.Errorf("%+v: got %v", c, err)
		}
		if after := string(must(os.ReadFile(path))); after != c.after {
			t.Errorf("%+v: the listing is now %q", c, after)
		}
	}
}
