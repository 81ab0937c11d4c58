// Release builds the release archives and their checksums. From the root of a
// clone:
//
//	go run ./tools/release [-o DIR] [-targets OS/ARCH,...] [-version VERSION]
//
// The same commit and the same version of Go give the same bytes on any machine.
package main

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const (
	allTargets = "darwin/amd64,darwin/arm64,linux/amd64,linux/arm64,windows/amd64,windows/arm64"
	sumsName   = "SHA256SUMS"
)

// A version goes into file names and a linker flag, so it is held to this form.
var versionForm = regexp.MustCompile(`^v\d+\.\d+\.\d+(-[0-9A-Za-z.-]+)?(\+[0-9A-Za-z.-]+)?$`)

func main() {
	dir := flag.String("o", "dist", "write to this `folder`")
	targets := flag.String("targets", allTargets, "build for this comma-separated `list`")
	version := flag.String("version", "", "the `version` to stamp (default: what go install would, from the commit's tag)")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := release(*dir, *targets, *version); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func release(dir, targetList, version string) error {
	targets, err := parseTargets(targetList)
	if err != nil {
		return err
	}
	if version != "" && !versionForm.MatchString(version) {
		return fmt.Errorf("-version is %q; write it as v1.2.3", version)
	}
	if old, _ := os.ReadDir(dir); len(old) > 0 {
		return fmt.Errorf("%s is not empty; remove it, or name another folder with -o", dir)
	}
	work, err := os.MkdirTemp("", "sssc-release-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	b, err := newBuilder(work, version)
	if err != nil {
		return err
	}
	if strings.HasSuffix(b.version, "+dirty") {
		fmt.Fprintln(os.Stderr, "release: warning: the clone has uncommitted changes, so nobody else can reproduce these archives")
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}

	var sums []byte
	for _, t := range targets {
		name, data, err := b.archive(t)
		if err != nil {
			return fmt.Errorf("%s/%s: %w", t.os, t.arch, err)
		}
		if err := publish(dir, name, data); err != nil {
			return err
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(data), name)
	}
	return publish(dir, sumsName, sums)
}

func publish(dir, name string, data []byte) error {
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, data, 0o666); err != nil {
		return err
	}
	fmt.Println(path)
	return nil
}

type target struct{ os, arch string }

func parseTargets(list string) (targets []target, err error) {
	for _, name := range slices.Compact(slices.Sorted(strings.SplitSeq(list, ","))) {
		system, arch, _ := strings.Cut(name, "/")
		if system == "" || arch == "" {
			return nil, errors.New("-targets takes a list such as linux/amd64,windows/arm64")
		}
		targets = append(targets, target{system, arch})
	}
	return targets, nil
}

func (t target) executable(name string) string {
	if t.os == "windows" {
		return name + ".exe"
	}
	return name
}
