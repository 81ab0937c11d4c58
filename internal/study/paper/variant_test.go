package paper

import (
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/wlh"
)

func sboxOf(f func(byte) byte) *wlh.SBox {
	sbox := new(wlh.SBox)
	for x := range sbox {
		sbox[x] = f(byte(x))
	}
	return sbox
}

func TestVerdictsOnVariants(t *testing.T) {
	testenv.Slow(t, "runs most experiments several times")
	small := testSize
	small.samples = 30
	small.periodSteps = 1 << 12
	for _, test := range []struct {
		variant Variant
		want    map[string]Verdict
	}{
		{Variant{Maps: 4}, map[string]Verdict{
			"hardware": Holds, "security": Fails, "sync": Holds, "algebra": HoldsInPart, "speed": DoesNotApply,
			"models": DoesNotApply, "model-forms": DoesNotApply, "equations": DoesNotApply,
		}},
		{Variant{Maps: 2, KeyWords: 4, SBox: wlh.RandomSBox("x"), SBoxName: "random:x"}, map[string]Verdict{
			"hardware": DoesNotApply, "healing": HoldsInPart, "diffusion": Fails, "irreducible": Fails, "period": Fails,
			"sboxes": Holds, "canonical": Holds, "algebra": DoesNotApply, "security": Fails, "nist": Holds,
		}},
		{Variant{Maps: 16, KeyWords: 18, SBox: wlh.QuadraticSBox(), SBoxName: "quadratic"}, map[string]Verdict{
			"healing": HoldsInPart, "irreducible": DoesNotApply, "sync": Holds, "sboxes": Fails, "algebra": HoldsInPart, "security": DoesNotApply,
		}},
		{Variant{SBox: sboxOf(func(x byte) byte { return x }), SBoxName: "file:identity"}, map[string]Verdict{
			"irreducible": DoesNotApply, "security": Fails,
		}},
		// A name does not hide a table for which the core was built.
		{Variant{SBox: wlh.InverseSBox(), SBoxName: "file:mine"}, map[string]Verdict{"hardware": Holds}},
		// A constant keystream reads no input, which must not pass for full diffusion.
		{Variant{SBox: new(wlh.SBox), SBoxName: "file:zeros"}, map[string]Verdict{"diffusion": Fails}},
		// Few states merge here, so no cycle closes, and that is no evidence for the paper's period.
		{Variant{SBox: sboxOf(func(x byte) byte { return wlh.InverseSBox()[max(x, 1)] }), SBoxName: "file:almost"}, map[string]Verdict{
			"period": DoesNotApply,
		}},
		// The attack finds no key under x+1, and that must not pass for a sound cipher.
		{Variant{Maps: 2, KeyWords: 4, SBox: sboxOf(func(x byte) byte { return x + 1 }), SBoxName: "file:increment"}, map[string]Verdict{
			"security": DoesNotApply,
		}},
	} {
		t.Run(test.variant.String(), func(t *testing.T) {
			var done atomic.Int64
			opts := Options{Seed: DefaultSeed, Variant: test.variant, Progress: func(n int) { done.Add(int64(n)) }}
			for id := range test.want {
				opts.Claims = append(opts.Claims, id)
			}
			report := must(run(t.Context(), opts, small))
			for _, c := range report.Claims {
				if c.Verdict != test.want[c.ID] || c.Summary == "" || len(c.Findings) == 0 {
					t.Errorf("%s: want %q, got %+v", c.ID, test.want[c.ID], c)
				}
			}
			steps := 0
			for _, e := range must(opts.selected()) {
				steps += e.stepCount(small, report.Variant)
			}
			if done.Load() != int64(steps) {
				t.Errorf("progress reported %d steps of %d", done.Load(), steps)
			}
			if err := report.WriteHTML(io.Discard); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestAnExperimentMeasuresTheChosenSize(t *testing.T) {
	opts := Options{Variant: Variant{Maps: 3, KeyWords: 5}, Claims: []string{"diffusion", "sync"}}
	report := must(run(t.Context(), opts, testSize))
	if reach := report.Claims[0].Data.(Reach); len(reach.Ciphertext) != 6*32 || len(reach.Key) != 5*32 {
		t.Errorf("diffusion took %d ciphertext bits and %d key bits", len(reach.Ciphertext), len(reach.Key))
	}
	if steps := report.Claims[1].Data.(Convergence).time(); steps != 6 {
		t.Errorf("three maps synchronized in %d steps", steps)
	}
}

func TestAnSBoxsNameStaysText(t *testing.T) {
	variant := Variant{SBox: wlh.InverseSBox(), SBoxName: "file:<script>\x1b[2J"}
	report := must(run(t.Context(), Options{Variant: variant, Claims: []string{"sboxes", "canonical"}}, testSize))
	var text, page strings.Builder
	if report.WriteText(&text) != nil || strings.Contains(text.String(), "\x1b") {
		t.Errorf("the text is %q", &text)
	}
	if report.WriteHTML(&page) != nil || strings.Contains(page.String(), "<script>") {
		t.Error("the page failed, or holds a script")
	}
}

func TestVariantsThatDoNotExist(t *testing.T) {
	for _, variant := range []Variant{{Maps: 1}, {Maps: 17}, {KeyWords: 1}, {KeyWords: 9}, {Maps: -1}} {
		if _, err := Run(t.Context(), Options{Variant: variant}); err == nil {
			t.Errorf("ran %v", variant)
		}
	}
}

func TestDefaultKeyWords(t *testing.T) {
	var got []int
	for maps := 2; maps <= 7; maps++ {
		got = append(got, DefaultKeyWords(maps))
	}
	if want := []int{2, 2, 2, 3, 4, 4}; !slices.Equal(got, want) {
		t.Errorf("from N=2: %v, want %v", got, want)
	}
}
