package promises

import (
	"slices"
	"strings"
	"testing"
)

// rows reads the table of packages in the manual, so that the two cannot part.
func rows(t *testing.T) map[string]int {
	_, section, _ := strings.Cut(Files(t, ".md")["docs/architecture.md"], "\n## Packages\n")
	section, _, _ = strings.Cut(section, "\n## ")
	row := map[string]int{}
	for i, line := range strings.Split(section, "\n") {
		if cells := strings.Split(line, "|"); len(cells) > 2 {
			for _, folder := range codeSpan.FindAllString(cells[1], -1) {
				row[strings.Trim(folder, "`")] = i
			}
		}
	}
	return row
}

// entryOf returns the entry of the table that a package falls under, or "". One
// that ends in /... takes in a whole folder, and so does cmd/sssc.
func entryOf(row map[string]int, folder string) string {
	if _, listed := row[folder]; listed {
		return folder
	}
	for entry := range row {
		if tree, whole := strings.CutSuffix(entry, "/..."); (whole || entry == "cmd/sssc") && strings.HasPrefix(folder+"/", tree+"/") {
			return entry
		}
	}
	return ""
}

func TestImportsPointOneWay(t *testing.T) {
	packages, row, used := Packages(t), rows(t), map[string]bool{}
	for folder, p := range packages {
		entry := entryOf(row, folder)
		used[entry] = true
		if entry == "" {
			t.Errorf("%s has no place in the table of docs/architecture.md", folder)
			continue
		}
		own, _ := p.Imports()
		for _, imported := range own {
			// The one tool that the command links in writes its man pages, under a build tag.
			if below := entryOf(row, imported); below != "" && below != entry && row[below] <= row[entry] && imported != "tools/release/manpage" {
				t.Errorf("%s imports %s, which is not below it in docs/architecture.md", folder, imported)
			}
		}
	}
	for entry := range row {
		if !used[entry] {
			t.Errorf("docs/architecture.md lists %s, which is no package", entry)
		}
	}
}

// outsideImports are the modules beyond golang.org/x that the library may use,
// each in one package.
var outsideImports = map[string]string{
	"nist":                   "gonum.org/v1/gonum/mathext",
	"internal/stream/parity": "github.com/klauspost/reedsolomon",
	"internal/interleave":    "github.com/klauspost/reedsolomon",
	"agekey":                 "filippo.io/age",
	"internal/wire/endpoint": "go.bug.st/serial",
}

func TestTheLibraryImportsLittle(t *testing.T) {
	packages := Packages(t)
	for _, folder := range Reach(packages, publicFolders(packages)...) {
		_, others := packages[folder].Imports()
		for _, imported := range others {
			site, _, _ := strings.Cut(imported, "/")
			standard := !strings.Contains(site, ".") && imported != "C"
			allowed := outsideImports[folder] != "" && strings.HasPrefix(imported+"/", outsideImports[folder]+"/")
			if !standard && !allowed && !strings.HasPrefix(imported, "golang.org/x/") {
				t.Errorf("%s is part of the library, and imports %s", folder, imported)
			}
		}
	}
	for _, heavy := range []string{"nist", "agekey", "internal/wire/endpoint"} {
		if slices.Contains(Reach(packages, "."), heavy) {
			t.Errorf("package sssc reaches %s, so every program that encrypts would need %s", heavy, outsideImports[heavy])
		}
	}
	if slices.Contains(Reach(packages, "nist"), "internal/feedback") {
		t.Error("nist reaches the ciphers, and should know nothing of them")
	}
}
