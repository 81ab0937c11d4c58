package main

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// licenceName matches a file of terms, or a folder of them.
var licenceName = regexp.MustCompile(`(?i)^((third.party.)?licen[cs]e|copying|notice|patents)`)

// Freetype comes under a choice of two licences, and the one that suits MIT asks for a credit.
const (
	freetype       = "github.com/golang/freetype"
	freetypeCredit = "It is based in part on the work of the FreeType Team, used under the FreeType License and not the GPL.\n"
)

// A component is someone else's work that is linked into the binary.
type component struct {
	source   fs.FS
	packages []string // the folders of source that are linked
}

// notices returns the licences of all that a target's binary holds.
func (t target) notices() ([]byte, error) {
	components, err := t.components()
	if err != nil {
		return nil, err
	}
	text := []byte("sssc is under the licence in LICENSE. Its binary also holds the following work of others.\n")
	names := slices.Sorted(maps.Keys(components))
	if slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(name, freetype+" ") }) {
		text = append(text, freetypeCredit...)
	}
	for _, name := range names {
		paths, err := components[name].licences()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		for _, path := range paths {
			terms, err := fs.ReadFile(components[name].source, path)
			if err != nil {
				return nil, err
			}
			rule := strings.Repeat("=", 80)
			text = fmt.Appendf(text, "\n%s\n%s: %s\n%[1]s\n\n%[4]s\n", rule, name, path, strings.TrimRight(string(terms), "\r\n"))
		}
	}
	return text, nil
}

func (t target) components() (map[string]component, error) {
	goRoot, err := t.goCommand("env", "GOROOT")
	if err != nil {
		return nil, err
	}
	components := map[string]component{"Go": {os.DirFS(strings.TrimSpace(goRoot)), []string{"."}}}
	const format = "{{if and .Module (not .Module.Main)}}{{.Module.Path}} {{.Module.Version}}\t{{.Module.Dir}}\t{{.Dir}}{{end}}"
	listing, err := t.goCommand("list", "-deps", "-f", format, commandPackage)
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(listing) {
		fields := strings.Split(strings.TrimSpace(line), "\t")
		name, root := fields[0], fields[1]
		folder, err := filepath.Rel(root, fields[2])
		if err != nil {
			return nil, err
		}
		components[name] = component{os.DirFS(root), append(components[name].packages, filepath.ToSlash(folder))}
	}
	return components, nil
}

// licences lists the files of terms that lie beside or above a linked package.
func (c component) licences() (paths []string, err error) {
	applies := func(folder string) bool {
		return folder == "." || slices.ContainsFunc(c.packages, func(p string) bool { return strings.HasPrefix(p+"/", folder+"/") })
	}
	err = fs.WalkDir(c.source, ".", func(name string, entry fs.DirEntry, err error) error {
		isTerms := licenceName.MatchString(path.Base(name)) || licenceName.MatchString(path.Base(path.Dir(name)))
		switch {
		case err != nil:
			return err
		case entry.IsDir() && !isTerms && !applies(name):
			return fs.SkipDir
		case !entry.IsDir() && isTerms && path.Ext(name) != ".go":
			paths = append(paths, name)
		}
		return nil
	})
	if err == nil && len(paths) == 0 {
		err = fmt.Errorf("no licence file in %v, so it cannot be shipped", c.source)
	}
	return paths, err
}
