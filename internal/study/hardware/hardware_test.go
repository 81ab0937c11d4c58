package hardware

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const (
	sourceDir  = "../../../hardware/rtl"
	readmePath = "../../../hardware/README.md"
	synthesize = "run: go run ./tools/synth"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestTablesAreCurrent(t *testing.T) {
	if string(must(os.ReadFile(filepath.Join(sourceDir, TablesFile)))) != must(Tables(SBoxes)) {
		t.Errorf("%s differs from package wlh; run: go generate ./internal/study/hardware", TablesFile)
	}
}

func TestFiguresAreCurrent(t *testing.T) {
	if must(Figures()).Source != must(SourceDigest(sourceDir)) {
		t.Error("the Verilog has changed since the figures were made; " + synthesize)
	}
}

func TestReadmeHasTheFigures(t *testing.T) {
	readme := string(must(os.ReadFile(readmePath)))
	if must(must(Figures()).WithFigures(readme)) != readme {
		t.Error("the README's table differs from figures.json; " + synthesize)
	}
	if _, err := new(Report).WithFigures("no markers"); err == nil {
		t.Error("a README without markers was accepted")
	}
}

func TestFiguresCoverThePaper(t *testing.T) {
	report := must(Figures())
	for _, v := range []Variant{Paper, {Maps: 4, KeyWords: 2, Unit: 32}} {
		for _, v.SBox = range SBoxes {
			b, found := report.Find(v)
			if !found || b.LogicCells < b.FlipFlops || b.FlipFlops == 0 || b.MbitPerSecond() <= 0 {
				t.Errorf("%v: got %+v", v, b)
			}
		}
	}
	if b, found := report.Find(Variant{}); found {
		t.Errorf("the zero variant finds %+v", b)
	}
}

func TestDigestSeesOnlyCode(t *testing.T) {
	digest := func(module string) string {
		dir := t.TempDir()
		for _, name := range []string{"a.v", TablesFile} {
			if err := os.WriteFile(filepath.Join(dir, name), []byte(module), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		return must(SourceDigest(dir))
	}
	original := digest("wire a = 0;\n")
	if digest("// one\r\nwire  a /* two\n */ = 0; // three") != original {
		t.Error("comments or spacing change the digest")
	}
	if digest("wire a = 1;\n") == original {
		t.Error("code does not change the digest")
	}
}

func TestTablesOfUsers(t *testing.T) {
	header := must(Tables([]string{"random:my\nseed*/"}))
	if !strings.Contains(header, "`define WLH_SBOX_RANDOM_MY_SEED_ {") || strings.Contains(header, "\nseed") {
		t.Errorf("an odd seed gives:\n%s", header)
	}
	for _, names := range [][]string{{"cubic"}, {"random:a-b", "random:a.b"}} {
		if _, err := Tables(names); err == nil {
			t.Errorf("%q was accepted", names)
		}
	}
}
