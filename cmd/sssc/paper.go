package main

import (
	"context"
	"encoding/json"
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

` + text.Wrap("The claims are: "+strings.Join(paper.IDs(), ", ")+".", 80, "", ""),
		GroupID: groupAnalysis,
		Example: `  sssc paper --quick
  sssc paper --html paper.html
  sssc paper --claims sync,security --seed 7 --json`,
		Args:              noArguments,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	var opts paper.Options
	var asJSON bool
	var page destination
	var figurePath string
	flags := cmd.Flags()
	flags.BoolVar(&opts.Quick, "quick", false, "run every experiment on fewer samples")
	flags.Uint64Var(&opts.Seed, "seed", paper.DefaultSeed, "draw every key and sample from seed `N`")
	flags.StringSliceVar(&opts.Claims, "claims", nil, "run only the claims in this comma-separated `LIST`")
	flags.BoolVar(&asJSON, "json", false, "print the report as JSON")
	flags.StringVar(&page.path, "html", "", "also write the report as a page with plots, to `FILE`")
	flags.StringVar(&figurePath, "figure", "", "also write Fig. 2 as SVG, to `FILE`")
	page.addForceFlag(cmd)
	completeWith(cmd, "claims", paper.IDs()...)

	cmd.RunE = func(*cobra.Command, []string) error {
		opts.Claims = strings.Fields(strings.ToLower(strings.Join(opts.Claims, " ")))
		if flags.Changed("claims") && len(opts.Claims) == 0 {
			return usagef("--claims names no claim; leave it out to run them all")
		}
		steps, err := opts.Steps()
		if err != nil {
			return usagef("--claims: %w", err)
		}
		if figurePath != "" && len(opts.Claims) > 0 && !slices.Contains(opts.Claims, paper.Figure2Claim) {
			return usagef("--figure needs the claim %s; add it to --claims", paper.Figure2Claim)
		}
		var outputs paperOutputs
		defer outputs.files.close()
		for _, file := range []struct {
			flag  string
			to    destination
			write paperWriter
		}{{"html", page, (*paper.Report).WriteHTML}, {"figure", destination{path: figurePath, force: page.force}, (*paper.Report).WriteFigure2}} {
			if !flags.Changed(file.flag) {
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
		if asJSON {
			write = func(r *paper.Report, w io.Writer) error { return json.NewEncoder(w).Encode(r) }
		}
		if err := outputs.open(destination{}, write); err != nil {
			return err
		}

		bar := startProgress("experiments", int64(steps), inItems)
		defer bar.stop()
		opts.Progress = func(n int) { bar.add(int64(n)) }
		report, err := paper.Run(context.Background(), opts)
		if err != nil {
			return err
		}
		bar.stop()
		return outputs.write(report)
	}
	return cmd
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
