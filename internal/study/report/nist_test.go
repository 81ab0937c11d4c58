package report

import (
	"bytes"
	"encoding/json"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sssc/sssc/internal/study/bitfile"
	"github.com/sssc/sssc/internal/testutil/browsertest"
	"github.com/sssc/sssc/nist"
)

func runOn(t *testing.T, bits io.Reader, cfg nist.Config) *NIST {
	t.Helper()
	r, err := nist.Run(t.Context(), bits, cfg)
	if err != nil {
		t.Fatal(err)
	}
	return &NIST{Report: r, Source: markup, Format: bitfile.Binary, ReadAs: "binary"}
}

func noise() io.Reader { return rand.NewChaCha8([32]byte{}) }

func pageOf(t *testing.T, n *NIST) []byte {
	t.Helper()
	var html bytes.Buffer
	if err := n.WriteHTML(&html); err != nil {
		t.Fatal(err)
	}
	return html.Bytes()
}

func TestNISTPageInABrowser(t *testing.T) {
	const bits, sequences = 100_000, 100
	data := make([]byte, sequences*bits/8)
	noise().Read(data)
	for i := 0; i < len(data); i += 25 {
		data[i] |= 0x11 // a slight bias, for some red dots
	}
	page := browsertest.Open(t, pageOf(t, runOn(t, bytes.NewReader(data), nist.Config{Bits: bits})))

	if len(page.Console) > 0 || page.Count("script")+page.Count("img") > 0 {
		t.Errorf("the file's name became markup, or the page is not self-contained: %q", page.Console)
	}
	for _, want := range []string{"<h1>NIST SP 800-22: \"&gt;&lt;/title&gt;", "FAIL: ", "needs at least 387,840 bits", "Passing proportions"} {
		if !strings.Contains(page.DOM, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	// Two plots of rows, and histograms for all tests together and the twelve with enough P-values.
	if plots, lines := page.Count("svg"), page.Count("tr"); plots != 2+1+12 || lines != 1+15+1+188 {
		t.Errorf("%d plots and %d table lines", plots, lines)
	}
	if page.Pixels(Blue) < 1000 || page.Pixels(Red) < 1000 {
		t.Error("the plots were not drawn")
	}
}

func TestEveryFormCopesWithExtremes(t *testing.T) {
	zeros := func() io.Reader { return bytes.NewReader(make([]byte, 20_000)) }
	for name, n := range map[string]*NIST{
		"one sequence":       runOn(t, noise(), nist.Config{Bits: 128, Sequences: 1}),
		"two sequences":      runOn(t, noise(), nist.Config{Bits: 128, Sequences: 2}),
		"one row":            runOn(t, noise(), nist.Config{Bits: 128, Sequences: 60, Tests: []nist.Test{nist.Runs}}),
		"nothing applies":    runOn(t, noise(), nist.Config{Bits: 128, Sequences: 60, Tests: []nist.Test{nist.Rank}}),
		"zeros":              runOn(t, zeros(), nist.Config{}),
		"sequences of zeros": runOn(t, zeros(), nist.Config{Bits: 1000}),
	} {
		all := bytes.NewBuffer(pageOf(t, n))
		for _, err := range []error{n.WriteText(all, false), n.WriteText(all, true), n.WriteJSON(all)} {
			if err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
		for _, bad := range []string{"NaN", "Inf", "%!"} {
			if strings.Contains(all.String(), bad) {
				t.Errorf("%s: the output has %s", name, bad)
			}
		}
	}
}

func TestJSONHasEveryPValue(t *testing.T) {
	n := runOn(t, noise(), nist.Config{Bits: 100_000, Sequences: 20})
	var data bytes.Buffer
	if err := n.WriteJSON(&data); err != nil {
		t.Fatal(err)
	}
	var got struct {
		Verdict         string
		Bits, Sequences int
		Results         []struct {
			Test, Label          string
			Index, Passed, Total int
			PValues              []*float64 `json:"p_values"`
		}
	}
	if err := json.Unmarshal(data.Bytes(), &got); err != nil {
		t.Fatal(err)
	}
	if got.Verdict != "pass" || got.Bits != 100_000 || got.Sequences != 20 || len(got.Results) != 188 {
		t.Fatalf("%.200s", &data)
	}
	for i, row := range got.Results {
		want := n.Results[i]
		if row.Test != string(want.Test) || row.Label != want.Label || row.Index != want.Index || row.Passed != want.Passed || row.Total != want.Total {
			t.Errorf("row %d: %+v", i, row)
		}
		for k, p := range want.PValues {
			if got := row.PValues[k]; (got == nil) != math.IsNaN(p) || got != nil && *got != p {
				t.Errorf("row %d, sequence %d: want %g", i, k, p)
			}
		}
	}
}
