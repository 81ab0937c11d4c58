package paper

import (
	"context"
	"slices"
	"testing"

	"github.com/sssc/sssc/attack"
	"github.com/sssc/sssc/internal/study/hardware"
	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/wlh"
)

var thePaper = must(Variant{}.complete())

func testSource(t *testing.T) source { return newSource(0, t.Name(), 0) }

func TestCanonicalFormGivesThePublishedVector(t *testing.T) {
	key := []byte("\x2b\x7e\x15\x16\x28\xae\xd2\xa6\xab\xf7\x15\x88\x09\xcf\x4f\x3c")
	var ciphertext sequence
	for i := range uint32(12) {
		ciphertext = append(ciphertext, 0x00010203+i*0x04040404)
	}
	// Zeros encrypt to their keystream.
	want := sequence{0xe3f1271f, 0xe9e22591, 0x7ccf959c, 0x503dd6de}
	if got := onWords(wlh.InverseSBox()).canonicalOperator(keyWords(key), 6)(append(ciphertext, want...))[12:]; !slices.Equal(got, want) {
		t.Errorf("keystream %08x, want %08x", got, want)
	}
}

func TestReach(t *testing.T) {
	reach := measureReach(testSource(t), thePaper, 64)
	for i, got := range reach.Ciphertext {
		want := uint32(0)
		if age := 12 - i/32; age == 12 {
			want = 0xffff
		} else if age >= 6 {
			want = 0xffffffff
		}
		if got != want {
			t.Errorf("ciphertext bit %d reaches %08x, want %08x", i, got, want)
		}
	}
}

func TestPeriodClosesTheCycle(t *testing.T) {
	testenv.Slow(t, "walks a million steps")
	random := testSource(t)
	o := randomOrbit(random, random.bytes(wlh.KeySize), wlh.Config{Maps: 2, SBox: wlh.QuadraticSBox()})
	length := o.period(1 << 25)
	c, x := o.c, slices.Clone(o.X)
	steps := 0
	for steps == 0 || steps <= length && (o.c != c || !slices.Equal(o.X, x)) {
		o.advance()
		steps++
	}
	if steps != length {
		t.Errorf("the state came back after %d steps, but the period is given as %d", steps, length)
	}
}

func TestOnlyABijectiveSBoxCanBeUndone(t *testing.T) {
	if got := stepsUndone(testSource(t), thePaper, randomSBox(1), 50); got != 50 {
		t.Errorf("random S-box: %d of 50 steps undone", got)
	}
	if got := stepsUndone(testSource(t), thePaper, wlh.QuadraticSBox(), 50); got != 0 {
		t.Errorf("quadratic S-box: %d of 50 steps undone", got)
	}
}

func TestLinearRank(t *testing.T) {
	for n := 3; n <= 16; n++ {
		if got := linearRank(n); got.Equations != n*(n+1)/2 || got.Rank != n+1 {
			t.Errorf("%+v, want rank %d", got, n+1)
		}
	}
}

func TestSpeedVerdictFollowsTheRatios(t *testing.T) {
	fast, slow := Race{WLH: 60, AES: 100}, Race{WLH: 40, AES: 100}
	for want, races := range map[Verdict][2]Race{Holds: {fast, fast}, HoldsInPart: {fast, slow}, Fails: {slow, slow}} {
		var c Claim
		judgeSpeed(&c, races[0], races[1])
		if judge(c.Findings) != want {
			t.Errorf("%+v: %s, want %s", races, judge(c.Findings), want)
		}
	}
}

func TestHardwareVerdictFollowsTheFigures(t *testing.T) {
	builds := func(mhz ...float64) (figures hardware.Report) {
		for i := range mhz {
			build := hardware.Build{Variant: hardware.Paper, MHz: mhz[i]}
			build.SBox = hardware.SBoxes[i]
			figures.Builds = append(figures.Builds, build)
		}
		return figures
	}
	for want, figures := range map[Verdict]hardware.Report{Holds: builds(32, 32, 32), HoldsInPart: builds(32, 32), Fails: builds(31, 31, 31)} {
		var c Claim
		judgeHardware(&c, thePaper, figures)
		if judge(c.Findings) != want {
			t.Errorf("%+v: %s, want %s", figures.Builds, judge(c.Findings), want)
		}
	}
}

func TestARowThatRejectsTheControlCountsAgainstNoSBox(t *testing.T) {
	rejecting := func(first, second bool) Generator {
		return Generator{Rows: []Row{{Test: "a", Rejected: first}, {Test: "b", Rejected: second}}}
	}
	var c Claim
	judgeRandomness(&c, []Generator{rejecting(true, false), rejecting(false, true)}, rejecting(true, false))
	if c.Findings[0].Bearing != Supports || c.Findings[1].Bearing != Contradicts {
		t.Errorf("%+v", c.Findings)
	}
}

func TestATrialDoesNotTakeTheAttacksWord(t *testing.T) {
	victim := Model2(4)
	victim.attack = func(context.Context, attack.Oracle, attack.Options) (attack.Result, error) {
		return attack.Result{Key: make([]byte, 16)}, nil
	}
	if tally, err := victim.Trials(t.Context(), 1, 2, func() {}); err != nil || tally.Recovered != 0 {
		t.Errorf("%+v, %v", tally, err)
	}
}
