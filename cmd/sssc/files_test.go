package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

func TestSeveralInputsAreAllProtected(t *testing.T) {
	dir := t.TempDir()
	paths := []string{filepath.Join(dir, "a"), filepath.Join(dir, "b")}
	for _, path := range paths {
		os.WriteFile(path, []byte("0123456789"), 0o600)
	}
	var files fileSet
	defer files.close()
	inputs, err := files.openInputs(paths)
	if err != nil {
		t.Fatal(err)
	}
	for i, in := range inputs {
		if _, err := files.openOutput(destination{path: paths[i], force: true}); err == nil || !strings.Contains(err.Error(), "is also the input") {
			t.Errorf("writing to input %d: %v", i, err)
		}
		got := make([]byte, 3)
		if _, err := in.randomAccess().ReadAt(got, 7); err != nil || string(got) != "789" || in.size != 10 {
			t.Errorf("input %d has %d bytes, and ends in %q: %v", i, in.size, got, err)
		}
	}
	if _, err := files.openInputs([]string{"-", "-"}); err == nil || !strings.Contains(err.Error(), "only once") {
		t.Errorf("standard input twice: %v", err)
	}
}

func TestAFeedIsReadInOrderOnly(t *testing.T) {
	feed := newFeed("a wire", io.NopCloser(strings.NewReader("data")))
	defer feed.Close()
	if feed.IsStored() || feed.randomAccess() != nil || feed.isTerminal() {
		t.Error("a feed passes for a file")
	}
	if got, err := io.ReadAll(feed); string(got) != "data" || err != nil {
		t.Errorf("%q, %v", got, err)
	}
}

func TestRateAndShareFlags(t *testing.T) {
	var rate rateFlag
	var share shareFlag
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.Var(&rate, "rate", "")
	flags.Var(&share, "repair", "")
	if err := flags.Parse([]string{"--rate", "32kbit", "--repair", "0.1"}); err != nil || rate != 4000 || share.String() != "10%" {
		t.Errorf("%v and %v: %v", &rate, &share, err)
	}
	if err := flags.Set("repair", "10"); err == nil || !strings.Contains(err.Error(), "10%?") {
		t.Errorf("a bare 10: %v", err)
	}
}
