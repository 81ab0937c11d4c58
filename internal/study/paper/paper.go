// Package paper puts each claim of Wang, Lü and Hu's "A new self-synchronizing
// stream cipher" (2005) to an experiment.
//
// An experiment returns findings. Each says what was measured, and most say
// whether that bears the paper out. A claim's verdict follows from those alone.
package paper

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"
)

// A Verdict is what became of a claim.
type Verdict string

const (
	Holds       Verdict = "holds"
	HoldsInPart Verdict = "holds in part"
	Fails       Verdict = "fails"
	// DoesNotApply is for a claim that says nothing of the chosen variant, or
	// whose experiment cannot judge it.
	DoesNotApply Verdict = "does not apply"
)

// A Bearing is how a finding bears on its claim.
type Bearing string

const (
	Supports    Bearing = "supports"
	Contradicts Bearing = "contradicts"
	Note        Bearing = "note" // it does not count toward the verdict
)

// A Finding is one measurement, in a sentence or two.
type Finding struct {
	Bearing Bearing `json:"bearing"`
	Text    string  `json:"text"`
}

// A Claim is a statement of the paper, in our words, and what came of it.
type Claim struct {
	ID        string  `json:"id"`
	Title     string  `json:"title"`
	Source    string  `json:"source"`
	Statement string  `json:"statement"`
	Verdict   Verdict `json:"verdict"`
	// Summary is the measurement in a few words.
	Summary  string    `json:"summary"`
	Findings []Finding `json:"findings"`
	// Data holds the figures, in a type of the experiment's own. It is nil if
	// the experiment did not run.
	Data any `json:"data"`
}

// check adds a finding that counts toward the verdict.
func (c *Claim) check(supports bool, format string, args ...any) {
	bearing := Contradicts
	if supports {
		bearing = Supports
	}
	c.Findings = append(c.Findings, Finding{bearing, fmt.Sprintf(format, args...)})
}

func (c *Claim) note(format string, args ...any) {
	c.Findings = append(c.Findings, Finding{Note, fmt.Sprintf(format, args...)})
}

func (c *Claim) summarize(format string, args ...any) { c.Summary = fmt.Sprintf(format, args...) }

// doesNotApply gives the reason why there is no verdict. An experiment that
// calls it makes no checks.
func (c *Claim) doesNotApply(format string, args ...any) {
	c.note(format, args...)
	c.summarize("no verdict on this variant")
}

func judge(findings []Finding) Verdict {
	has := func(b Bearing) bool {
		return slices.ContainsFunc(findings, func(f Finding) bool { return f.Bearing == b })
	}
	switch {
	case !has(Supports) && !has(Contradicts):
		return DoesNotApply
	case !has(Supports):
		return Fails
	case has(Contradicts):
		return HoldsInPart
	}
	return Holds
}

// DefaultSeed was fixed before any experiment ran: it is the paper's year.
const DefaultSeed = 2005

// Options choose what to run.
type Options struct {
	// Seed decides every key, IV and sample. Only timings vary between runs.
	Seed uint64
	// Quick runs every experiment on fewer samples.
	Quick bool
	// Claims lists the IDs to run. Empty means all.
	Claims []string
	// Variant is the cipher to study.
	Variant Variant
	// Progress, if set, is told of each step done, from any goroutine. Steps
	// gives their number.
	Progress func(steps int)
}

// A Report is the outcome of a run.
type Report struct {
	Seed    uint64  `json:"seed"`
	Quick   bool    `json:"quick"`
	Variant Variant `json:"variant"`
	// Cuts says what a quick run left out.
	Cuts    []string `json:"cuts"`
	Seconds float64  `json:"seconds"`
	Claims  []Claim  `json:"claims"`
}

// Count returns how many claims got a verdict.
func (r *Report) Count(verdict Verdict) (n int) {
	for _, c := range r.Claims {
		if c.Verdict == verdict {
			n++
		}
	}
	return n
}

// A lab is what the experiments of one run share.
type lab struct {
	ctx      context.Context
	seed     uint64
	size     size
	variant  Variant
	progress func(steps int)
}

func (l *lab) source(purpose string) source { return newSource(l.seed, purpose, 0) }

// selected returns the experiments to run, in the order of the paper.
func (o Options) selected() ([]experiment, error) {
	for _, id := range o.Claims {
		if !slices.Contains(IDs(), id) {
			return nil, fmt.Errorf("%w %q; use %s", ErrNoSuchClaim, id, strings.Join(IDs(), ", "))
		}
	}
	return slices.DeleteFunc(slices.Clone(experiments), func(e experiment) bool {
		return len(o.Claims) > 0 && !slices.Contains(o.Claims, e.id)
	}), nil
}

func (o Options) size() size {
	if o.Quick {
		return quickSize
	}
	return fullSize
}

// ErrNoSuchClaim is wrapped by the error for an unknown ID in Options.Claims.
var ErrNoSuchClaim = errors.New("there is no claim")

// Steps returns how many steps Progress will be told of, or the error that Run
// would give for these options.
func (o Options) Steps() (int, error) {
	chosen, err := o.selected()
	if err != nil {
		return 0, err
	}
	variant, err := o.Variant.complete()
	if err != nil {
		return 0, err
	}
	steps := 0
	for _, e := range chosen {
		steps += e.stepCount(o.size(), variant)
	}
	return steps, nil
}

// Run runs the experiments.
func Run(ctx context.Context, opts Options) (*Report, error) { return run(ctx, opts, opts.size()) }

func run(ctx context.Context, opts Options, size size) (*Report, error) {
	chosen, err := opts.selected()
	if err != nil {
		return nil, err
	}
	variant, err := opts.Variant.complete()
	if err != nil {
		return nil, err
	}
	start := time.Now()
	l := &lab{ctx: ctx, seed: opts.Seed, size: size, variant: variant, progress: opts.Progress}
	if l.progress == nil {
		l.progress = func(int) {}
	}
	report := &Report{Seed: opts.Seed, Quick: opts.Quick, Variant: variant, Cuts: []string{}, Claims: make([]Claim, len(chosen))}
	failures := make([]error, len(chosen))
	for _, phase := range []phase{onAQuietMachine, sideBySide, onEveryCore} {
		var running sync.WaitGroup
		cores := make(chan struct{}, runtime.GOMAXPROCS(0))
		for i, e := range chosen {
			if e.phase == phase {
				cores <- struct{}{}
				running.Go(func() {
					report.Claims[i], failures[i] = e.conduct(l)
					<-cores
				})
			}
		}
		running.Wait()
		if err := errors.Join(failures...); err != nil {
			return nil, err
		}
	}
	for _, e := range chosen {
		if opts.Quick && e.cut != nil && e.reasonToSkip(variant) == "" {
			report.Cuts = append(report.Cuts, e.id+": "+e.cut(size, variant))
		}
	}
	report.Seconds = time.Since(start).Seconds()
	return report, nil
}

func (e experiment) conduct(l *lab) (Claim, error) {
	claim := Claim{ID: e.id, Title: e.title, Source: e.source, Statement: e.statement}
	if err := l.ctx.Err(); err != nil {
		return claim, fmt.Errorf("%s: %w", e.id, err)
	}
	if reason := e.reasonToSkip(l.variant); reason != "" {
		claim.doesNotApply("%s", reason)
	} else if err := e.run(l, &claim); err != nil {
		return claim, fmt.Errorf("%s: %w", e.id, err)
	}
	claim.Verdict = judge(claim.Findings)
	l.progress(1)
	return claim, nil
}
