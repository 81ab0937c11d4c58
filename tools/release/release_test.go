package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"
)

// These tests compile nothing. .ci/check-install builds and runs a real archive.

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type entry struct {
	file
	unixTime int64
}

func newEntry(name string, info fs.FileInfo, r io.Reader) entry {
	return entry{file{name, info.Mode(), must(io.ReadAll(r))}, info.ModTime().Unix()}
}

func unpackTarGzip(data []byte) (entries []entry) {
	r := tar.NewReader(must(gzip.NewReader(bytes.NewReader(data))))
	for header, err := r.Next(); err != io.EOF; header, err = r.Next() {
		entries = append(entries, newEntry(must(header, err).Name, header.FileInfo(), r))
	}
	return entries
}

func unpackZip(data []byte) (entries []entry) {
	for _, f := range must(zip.NewReader(bytes.NewReader(data), int64(len(data)))).File {
		entries = append(entries, newEntry(f.Name, f.FileInfo(), must(f.Open())))
	}
	return entries
}

func TestArchivesKeepFilesAndNothingOfTheMachine(t *testing.T) {
	date := time.Date(2026, 3, 4, 5, 6, 8, 0, time.UTC)
	binary, page := file{"sssc", executableMode, []byte("\x7fELF")}, file{"man/man1/sssc.1", plainMode, []byte(".TH")}
	here := archive{"top", date, []file{binary, page}}
	elsewhere := archive{"top", date.In(time.FixedZone("", 9*3600)), []file{page, binary}}
	want := []entry{{file{"top/man/man1/sssc.1", 0o644, page.data}, date.Unix()}, {file{"top/sssc", 0o755, binary.data}, date.Unix()}}
	for name, format := range map[string]struct {
		pack   func(archive) ([]byte, error)
		unpack func([]byte) []entry
	}{"tar.gz": {archive.tarGzip, unpackTarGzip}, "zip": {archive.zip, unpackZip}} {
		data := must(format.pack(here))
		if got := format.unpack(data); !reflect.DeepEqual(got, want) {
			t.Errorf("%s holds %v, want %v", name, got, want)
		}
		if !bytes.Equal(data, must(format.pack(elsewhere))) {
			t.Errorf("%s depends on the time zone or on the order of its files", name)
		}
	}
}

func TestLicencesAreThoseOfWhatIsLinked(t *testing.T) {
	source := fstest.MapFS{}
	want := []string{"LICENSE.txt", "THIRD_PARTY_LICENSES/Cephes", "fonts/COPYING", "fonts/serif/LICENSE-SIL"}
	for _, name := range append([]string{"README", "license.go", "font/LICENSE", "fonts/sans/LICENSE"}, want...) {
		source[name] = &fstest.MapFile{}
	}
	if got := must(component{source, []string{"fonts/serif"}}.licences()); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if _, err := (component{fstest.MapFS{"a.go": {}}, []string{"."}}).licences(); err == nil {
		t.Error("a module with no licence would be shipped")
	}
}

func TestBadArgumentsAreRefusedBeforeAnyBuild(t *testing.T) {
	used := t.TempDir()
	must(0, os.WriteFile(filepath.Join(used, sumsName), nil, 0o666))
	for _, c := range []struct{ targets, version, want string }{
		{"linux", "", "-targets"},
		{"linux/amd64,", "", "-targets"},
		{allTargets, "1.0", "-version"},
		{allTargets, "v1.0.0/../x", "-version"},
		{allTargets, "v1.0.0-rc.1", "is not empty"},
	} {
		if err := release(used, c.targets, c.version); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
