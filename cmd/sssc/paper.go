package main

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/internal/study/paper"
	"github.com/sssc/sssc/internal/text"
)

func init() { register(newPaperCommand) }

func newPaperCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "paper",
		Short: "Put each claim of the paper to an experiment",
		Long: `paper reproduces Wang, Lü and Hu's "A new self-synchronizing stream cipher"
(2005). It runs an experiment for each claim, and says what the paper states,
what was measured, and whether the claim holds, fails or holds in part.

Most of the time goes to Fig. 2: NIST's tests on 4,096 sequences of a million
bits. --quick cuts the samples, and says which. The exit code is 0 whatever the
verdicts are.

--maps, --key-words and --sbox put the same claims to a variant of the cipher.
A claim that says nothing of that variant is marked "does not apply", with the
reason.

` + text.Wrap("The claims are: "+strings.Join(paper.IDs(), ", ")+".", 80, "", ""),
		GroupID: groupAnalysis,
		Example: `  sssc paper --quick
  sssc paper --html paper.html
  sssc paper --claims sync,security --seed 7 --json
  sssc paper --quick --maps 8 --key-words 10 --sbox file:mine.txt`,
		Args:              noArguments,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	p := &paperFlags{cmd: cmd}
	flags := cmd.Flags()
	flags.BoolVar(&p.opts.Quick, "quick", false, "run every experiment on fewer samples")
	flags.Uint64Var(&p.opts.Seed, "seed", paper.DefaultSeed, "draw every key and sample from seed `N`")
	flags.StringSliceVar(&p.opts.Claims, "claims", nil, "run only the claims in this comma-separated `LIST`")
	flags.IntVar(&p.opts.Variant.Maps, "maps", 6, "study the cipher with `N` maps, from 2 to 16")
	flags.IntVar(&p.opts.Variant.KeyWords, "key-words", 0, "study a key of `M` 32-bit words, from 2 to N+2 (default: N-2, kept within 2 to 4)")
	flags.StringVar(&p.opts.Variant.SBoxName, "sbox", "", "study only the S-box `NAME`: inverse, quadratic, random:SEED or file:PATH")
	flags.BoolVar(&p.json, "json", false, "print the report as JSON")
	flags.StringVar(&p.page.path, "html", "", "also write the report as a page with diagrams and plots, to `FILE`")
	flags.StringVar(&p.figurePath, "figure", "", "also write Fig. 2 as SVG, to `FILE`")
	p.page.addForceFlag(cmd)
	completeWith(cmd, "claims", paper.IDs()...)
	completeWith(cmd, "sbox", "inverse", "quadratic", "random:", "file:")
	cmd.RunE = func(*cobra.Command, []string) error { return p.run() }
	return cmd
}

type paperFlags struct {
	cmd        *cobra.Command
	opts       paper.Options
	json       bool
	page       destination
	figurePath string
}

func (p *paperFlags) run() error {
	if err := p.completeOptions(); err != nil {
		return err
	}
	steps, err := p.opts.Steps()
	if errors.Is(err, paper.ErrNoSuchClaim) {
		return usagef("--claims: %w", err)
	} else if err != nil {
		return usageError{err}
	}
	if p.figurePath != "" && len(p.opts.Claims) > 0 && !slices.Contains(p.opts.Claims, paper.Figure2Claim) {
		return usagef("--figure needs the claim %s; add it to --claims", paper.Figure2Claim)
	}
	var outputs paperOutputs
	defer outputs.files.close()
	if err := p.openOutputs(&outputs); err != nil {
		return err
	}

	bar := startProgress("experiments", int64(steps), inItems)
	defer bar.stop()
	p.opts.Progress = func(n int) { bar.add(int64(n)) }
	report, err := paper.Run(context.Background(), p.opts)
	if err != nil {
		return err
	}
	bar.stop()
	return outputs.write(report)
}

// completeOptions tidies the list of claims, and reads the S-box.
func (p *paperFlags) completeOptions() error {
	changed := p.cmd.Flags().Changed
	p.opts.Claims = strings.Fields(strings.ToLower(strings.Join(p.opts.Claims, " ")))
	if changed("claims") && len(p.opts.Claims) == 0 {
		return usagef("--claims names no claim; leave it out to run them all")
	}
	variant := &p.opts.Variant
	if variant.Maps == 0 || changed("key-words") && variant.KeyWords == 0 {
		return usagef("--maps and --key-words cannot be 0; leave one out for its default")
	}
	if !changed("sbox") {
		return nil
	}
	box, err := loadSBox(variant.SBoxName)
	variant.SBox = box
	return err
}

func (p *paperFlags) openOutputs(outputs *paperOutputs) error {
	if err := outputs.files.protect(sboxFiles(p.opts.Variant.SBoxName)...); err != nil {
		return err
	}
	for _, file := range []struct {
		flag  string
		to    destination
		write paperWriter
	}{
		{"html", p.page, (*paper.Report).WriteHTML},
		{"figure", destination{path: p.figurePath, force: p.page.force}, (*paper.Report).WriteFigure2},
	} {
		if !p.cmd.Flags().Changed(file.flag) {
			continue
		}
		if file.to.path == "-" || file.to.path == os.Stdout.Name() {
			return usagef("--%s needs a file's name, for standard output takes the report", file.flag)
		}
		if err := outputs.open(file.to, file.write); err != nil {
			return err
		}
	}
	write := (*paper.Report).WriteText
	if p.json {
		write = func(r *paper.Report, w io.Writer) error { return json.NewEncoder(w).Encode(r) }
	}
	return outputs.open(destination{}, write)
}

type paperWriter = func(*paper.Report, io.Writer) error

// paperOutputs are opened before the long run, so that a bad path costs no time.
type paperOutputs struct {
	files   fileSet
	outputs []*output
	writers []paperWriter
}

func (o *paperOutputs) open(to destination, write paperWriter) error {
	out, err := o.files.openOutput(to)
	if err == nil {
		o.outputs = append(o.outputs, out)
		o.writers = append(o.writers, write)
	}
	return err
}

// write tries every output, so that one full disk does not lose the whole run.
func (o *paperOutputs) write(report *paper.Report) (first error) {
	for i, out := range o.outputs {
		err := o.writers[i](report, out)
		if err == nil {
			err = out.commit()
		}
		if first == nil {
			first = err
		}
	}
	return first
}
