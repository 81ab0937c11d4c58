package manifest

import (
	"reflect"
	"strings"
	"testing"
	"time"
)

var examples = []Entry{
	{Kind: Folder, Name: "d", Mode: 0o750, ModTime: time.Unix(-5, 999_999_999)},
	{Kind: File, Name: "d/ü", Mode: 0o644, ModTime: time.Unix(1<<33, 1), Size: 1 << 40, Sum: [32]byte{1, 31: 2}},
	{Kind: Unsent, Name: "link"},
}

func encode(entries []Entry) (list []byte) {
	for _, e := range entries {
		list = e.Append(list)
	}
	return list
}

func TestAListComesBackAndACutOneDoesNot(t *testing.T) {
	list := encode(examples)
	if got, err := Decode(list); err != nil || !reflect.DeepEqual(got, examples) {
		t.Fatalf("got %+v and %v", got, err)
	}
	for cut := 1; cut < len(list); cut++ {
		if got, err := Decode(list[:cut]); err == nil && len(encode(got)) != cut {
			t.Errorf("a list that was cut at %d passed", cut)
		}
	}
}

func TestSetuidAndSetgidAreDropped(t *testing.T) {
	list := encode(examples[:1])
	list[headLength+1] |= 0xfe
	if got, err := Decode(list); err != nil || got[0].Mode != 0o750 {
		t.Errorf("got %+v and %v", got, err)
	}
}

func TestEachLimitIsExact(t *testing.T) {
	const longLength = headLength + MaxName
	for want, c := range map[string]struct {
		entry Entry
		most  int
	}{
		"100,000 files":   {Entry{Kind: File}, MaxFiles},
		"100,000 folders": {Entry{Kind: Folder}, MaxFolders},
		"24 MiB":          {Entry{Kind: Unsent, Name: strings.Repeat("n", MaxName)}, MaxLength / longLength},
		"4,096":           {Entry{Kind: File, Name: strings.Repeat("n", MaxName+1)}, 0},
	} {
		var tally Tally
		for range c.most {
			if err := tally.Add(c.entry); err != nil {
				t.Fatal(err)
			}
		}
		if err := tally.Add(c.entry); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a word of %s", err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(encode(examples))
	f.Fuzz(func(t *testing.T, list []byte) {
		entries, err := Decode(list)
		if err != nil {
			return
		}
		again, err := Decode(encode(entries))
		if err != nil || !reflect.DeepEqual(again, entries) || len(encode(entries)) != len(list) {
			t.Fatalf("%+v came back as %+v and %v", entries, again, err)
		}
	})
}
