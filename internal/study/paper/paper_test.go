package paper

import (
	"bytes"
	"context"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/study/report"
	"github.com/sssc/sssc/internal/testutil/browsertest"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

var testSize = size{keys: 1, variantKeys: 1, samples: 100, periodKeys: 3, periodSteps: 1 << 22, freeKeyBits: 8, speedRound: time.Millisecond, sequences: 2}

var stepsDone atomic.Int64

// smallRun is every experiment, run once for all the tests.
var smallRun = sync.OnceValue(func() *Report {
	opts := Options{Seed: DefaultSeed, Quick: true, Progress: func(n int) { stepsDone.Add(int64(n)) }}
	return must(run(context.Background(), opts, testSize))
})

func claim(t *testing.T, id string) Claim {
	t.Helper()
	testenv.Slow(t, "runs every experiment")
	return smallRun().Claims[slices.Index(IDs(), id)]
}

func TestVerdicts(t *testing.T) {
	want := map[string]Verdict{
		"healing": HoldsInPart, "hardware": Holds, "models": Holds, "model-forms": HoldsInPart, "equations": HoldsInPart,
		"diffusion": Fails, "irreducible": Fails, "sync": Holds, "period": Fails, "sboxes": HoldsInPart,
		"canonical": Holds, "algebra": HoldsInPart, "security": Fails, "nist": HoldsInPart,
	}
	steps := 0
	for _, e := range experiments {
		c := claim(t, e.id)
		if c.Verdict != want[e.id] && e.id != "speed" { // which depends on the machine
			t.Errorf("%s %s, want %q: %+v", e.id, c.Verdict, want[e.id], c.Findings)
		}
		if c.Summary == "" || c.Data == nil || c.Findings[0].Bearing == Note {
			t.Errorf("%s lacks a measurement: %+v", e.id, c)
		}
		steps += e.stepCount(testSize, thePaper)
	}
	if got := stepsDone.Load(); got != int64(steps) {
		t.Errorf("progress reported %d steps of %d", got, steps)
	}
}

func TestJudge(t *testing.T) {
	yes := Finding{Bearing: Supports}
	no := Finding{Bearing: Contradicts}
	note := Finding{Bearing: Note}
	for want, findings := range map[Verdict][]Finding{Holds: {yes, note, yes}, HoldsInPart: {no, yes}, Fails: {no, note}, DoesNotApply: {note}} {
		if got := judge(findings); got != want {
			t.Errorf("%v: %s, want %s", findings, got, want)
		}
	}
}

func TestASeedDecidesAClaimWhateverElseRuns(t *testing.T) {
	data := func(seed uint64, ids ...string) any {
		r := must(run(t.Context(), Options{Seed: seed, Claims: ids}, testSize))
		return r.Claims[len(r.Claims)-1].Data
	}
	if !reflect.DeepEqual(data(1, "sboxes"), data(1, "sboxes", "sync")) {
		t.Error("one seed gave two results")
	}
	if reflect.DeepEqual(data(1, "sboxes"), data(2, "sboxes")) {
		t.Error("two seeds gave one result")
	}
}

func TestRunErrors(t *testing.T) {
	if _, err := Run(t.Context(), Options{Claims: []string{"magic"}}); err == nil || !strings.Contains(err.Error(), "canonical") {
		t.Errorf("an unknown claim: %v", err)
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Run(cancelled, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled run: %v", err)
	}
}

func TestFigure2HasThePapersRows(t *testing.T) {
	generators := claim(t, Figure2Claim).Data.([]Generator)
	if len(generators) != 4 || !generators[3].Control {
		t.Fatalf("generators: %+v", generators)
	}
	for _, g := range generators {
		tests := strings.Split(g.testsWhere(func(Row) bool { return true }), ", ")
		if len(g.Rows) != 42 || len(tests) != 16 {
			t.Errorf("%s: %d rows from %d tests, want 42 from 16", g.Name, len(g.Rows), len(tests))
		}
	}

	var file bytes.Buffer
	if err := smallRun().WriteFigure2(&file); err != nil {
		t.Fatal(err)
	}
	var svg struct{ XMLName xml.Name }
	if err := xml.Unmarshal(file.Bytes(), &svg); err != nil || svg.XMLName.Space != "http://www.w3.org/2000/svg" {
		t.Errorf("the figure is no SVG file: %v, %v", svg.XMLName, err)
	}
	if err := new(Report).WriteFigure2(io.Discard); err == nil {
		t.Error("drew Fig. 2 without its data")
	}
}

func TestTheManualAgrees(t *testing.T) {
	manual := string(must(os.ReadFile("../../../docs/reference/paper.md")))
	for _, id := range IDs() {
		c := claim(t, id)
		row := regexp.MustCompile("(?m)^\\| `" + id + "` \\|[^|]+\\| ([^|]+) \\| (.+)$").FindStringSubmatch(manual)
		switch {
		case row == nil:
			t.Errorf("docs/reference/paper.md has no row for %s", id)
		case row[1] != string(c.Verdict) && id != "speed":
			t.Errorf("docs/reference/paper.md says that %s %s, but it %s", id, row[1], c.Verdict)
		case id == "hardware" && !strings.HasPrefix(row[2], c.Summary):
			t.Errorf("docs/reference/paper.md lacks the hardware's figures: %s", c.Summary)
		}
	}
}

func TestChiSquare(t *testing.T) {
	// 400 values in one bin, and then others that the paper's T′ leaves out.
	values := slices.Concat([]float64{math.NaN()}, slices.Repeat([]float64{1}, 400), slices.Repeat([]float64{0}, 50))
	if got := chiSquare(values); got != 3600 {
		t.Errorf("χ² = %v, want 3600", got)
	}
	if got := chiSquare([]float64{0, .1, .2, .3, .4, .5, .6, .7, .8, .9}); got != 0 {
		t.Errorf("χ² of even values = %v", got)
	}
}

func TestTextAndJSON(t *testing.T) {
	c := claim(t, "security")
	var out strings.Builder
	if err := smallRun().WriteText(&out); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{c.Title + " (Section IV): FAILS", c.Summary, "nist: 2 sequences for each generator, not 1,024"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("the text lacks %q", want)
		}
	}
	if strings.Contains(out.String(), "%!") {
		t.Errorf("a bad format:\n%s", &out)
	}
	var decoded Report
	if err := json.Unmarshal(must(json.Marshal(smallRun())), &decoded); err != nil || decoded.Count(Fails) != smallRun().Count(Fails) {
		t.Errorf("the JSON does not read back: %v", err)
	}
}

func TestPageInABrowser(t *testing.T) {
	claim(t, "sync")
	r := *smallRun()
	r.Cuts = []string{"<script>alert(1)</script>"}
	r.Claims = slices.Clone(r.Claims)
	r.Claims[0].Summary = r.Cuts[0] + " 2^96"
	var html bytes.Buffer
	if err := r.WriteHTML(&html); err != nil {
		t.Fatal(err)
	}
	page := browsertest.Open(t, html.Bytes())
	if len(page.Console) > 0 || page.Count("script") > 0 {
		t.Errorf("%d scripts, and complaints: %q", page.Count("script"), page.Console)
	}
	const primerSections, diagrams, plots = 2, 4, 7
	if page.Count("section") != primerSections+len(experiments) || page.Count("svg") != diagrams+plots {
		t.Errorf("%d sections and %d plots", page.Count("section"), page.Count("svg"))
	}
	for _, bad := range []string{"NaN", "+Inf", "ZgotmplZ"} {
		if strings.Contains(page.DOM, bad) {
			t.Errorf("the page holds %q", bad)
		}
	}
	if page.Pixels(report.Red) == 0 {
		t.Error("no failed claim shows")
	}
}
