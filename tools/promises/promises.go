// Package promises holds what a release promises for good, as listings beside
// this file, and tests the rules that span the whole repository.
//
// A test derives today's entries from the code or from real output, and gives
// them to [Check]. To add the new ones to every listing:
//
//	SSSC_TEST=full go test ./tools/promises ./cmd/sssc -run Promised -update
package promises

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const updateCommand = "SSSC_TEST=full go test ./tools/promises ./cmd/sssc -run Promised -update"

var update = flag.Bool("update", false, "add new entries to the listings in tools/promises; none is ever removed")

// Check compares today's entries with the listing of that name.
func Check(t *testing.T, listing string, today []string) {
	t.Helper()
	if len(today) == 0 {
		t.Fatalf("found no entries for %s", listing)
	}
	if err := compare(filepath.Join(Root(t), "tools", "promises", listing), today, *update && !t.Failed()); err != nil {
		t.Error(err)
	}
}

func compare(path string, today []string, addNew bool) error {
	data, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	promised := strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' || r == '\r' })
	var problems []error
	if broken := without(promised, today); len(broken) > 0 {
		problems = append(problems, fmt.Errorf("%s promises these, and they are gone or have changed; bring them back:\n%s", path, lines(broken)))
	}
	added := without(today, promised)
	if len(added) == 0 {
		return errors.Join(problems...)
	}
	// Nothing is added while a promise is broken, or its changed form would be promised too.
	if addNew && problems == nil {
		return os.WriteFile(path, []byte(lines(today)), 0o666)
	}
	problems = append(problems, fmt.Errorf("%s lacks these; if they are meant for good, run %q:\n%s", path, updateCommand, lines(added)))
	return errors.Join(problems...)
}

func without(entries, others []string) []string {
	others = slices.Sorted(slices.Values(others))
	return slices.DeleteFunc(slices.Clone(entries), func(entry string) bool {
		_, found := slices.BinarySearch(others, entry)
		return found
	})
}

func lines(entries []string) string {
	return strings.Join(slices.Compact(slices.Sorted(slices.Values(entries))), "\n") + "\n"
}
