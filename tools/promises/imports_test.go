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

func TestImportsPointOneWay(t *testing.T) {
	packages, row := Packages(t), rows(t)
	for folder := range row {
		if packages[folder] == nil {
			t.Errorf("docs/architecture.md lists %s, which is no package", folder)
		}
	}
	for folder, p := range packages {
		if _, placed := row[folder]; !placed {
			t.Errorf("%s has no place in the table of docs/architecture.md", folder)
			continue
		}
		own, _ := p.Imports()
		for _, imported := range own {
			if below, placed := row[imported]; placed && below <= row[folder] {
				t.Errorf("%s imports %s, which is not below it in docs/architecture.md", folder, imported)
			}
		}
	}
}

func TestTheLibraryImportsLittle(t *testing.T) {
	packages := Packages(t)
	for _, folder := range Reach(packages, publicFolders(packages)...) {
		_, others := packages[folder].Imports()
		for _, imported := range others {
			site, _, _ := strings.Cut(imported, "/")
			standard := !strings.Contains(site, ".") && imported != "C"
			special := folder == "nist" && imported == "gonum.org/v1/gonum/mathext"
			if !standard && !special && !strings.HasPrefix(imported, "golang.org/x/") {
				t.Errorf("%s is part of the library, and imports %s", folder, imported)
			}
		}
	}
	if slices.Contains(Reach(packages, "."), "nist") {
		t.Error("package sssc reaches nist, so every program that encrypts would need gonum")
	}
	if slices.Contains(Reach(packages, "nist"), "internal/feedback") {
		t.Error("nist reaches the ciphers, and should know nothing of them")
	}
}
