// Package testenv finds what tests need from the machine and the repository.
package testenv

import (
	"encoding/hex"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// Program returns the path of an outside program. If it is missing, the test
// is skipped on a user's machine, and fails under CI=true.
func Program(t testing.TB, name, debianPackage string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err == nil {
		return path
	}
	missing := t.Skipf
	if os.Getenv("CI") == "true" {
		missing = t.Fatalf
	}
	missing("this test needs %s; on Debian: apt-get install %s", name, debianPackage)
	return ""
}

// A Row is one line of a table, by the names in its header.
type Row map[string]string

// Table reads a tab-separated file with a header and at least one row.
func Table(t testing.TB, path string) []Row {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(strings.TrimRight(string(data), "\n"), "\n")
	header := strings.Split(lines[0], "\t")
	var rows []Row
	for i, line := range lines[1:] {
		fields := strings.Split(line, "\t")
		if len(fields) != len(header) {
			t.Fatalf("%s:%d: %d fields, want %d", path, i+2, len(fields), len(header))
		}
		row := Row{}
		for j, name := range header {
			row[name] = fields[j]
		}
		rows = append(rows, row)
	}
	if len(rows) == 0 {
		t.Fatalf("%s has no rows", path)
	}
	return rows
}

// Hex decodes a test's own constant.
func Hex(t testing.TB, s string) []byte {
	t.Helper()
	b, err := hex.DecodeString(s)
	if err != nil {
		t.Fatal(err)
	}
	return b
}
