package diagram

import (
	"encoding/xml"
	"flag"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "write the diagrams to docs/reference")

func TestTheManualHasTheseDiagrams(t *testing.T) {
	for _, scheme := range Figure1() {
		path := "../../../docs/reference/fig1" + scheme.Panel + ".svg"
		if *update {
			if err := os.WriteFile(path, []byte(scheme.SVG), 0o644); err != nil {
				t.Fatal(err)
			}
		}
		stored, err := os.ReadFile(path)
		if err != nil || strings.ReplaceAll(string(stored), "\r\n", "\n") != scheme.SVG {
			t.Errorf("%s is not what the code draws (%v); run this test with -update", path, err)
		}
	}
}

func TestEachDiagramIsAnSVGFileWithADescription(t *testing.T) {
	for _, scheme := range Figure1() {
		var svg struct {
			XMLName     xml.Name
			Description string `xml:"aria-label,attr"`
		}
		err := xml.Unmarshal([]byte(scheme.SVG), &svg)
		if err != nil || svg.XMLName.Space != "http://www.w3.org/2000/svg" || svg.Description == "" {
			t.Errorf("panel %s: %+v, %v", scheme.Panel, svg, err)
		}
		for _, leftover := range []string{"_{", "^{", "%!"} {
			if strings.Contains(scheme.SVG, leftover) {
				t.Errorf("panel %s holds %q", scheme.Panel, leftover)
			}
		}
	}
}
