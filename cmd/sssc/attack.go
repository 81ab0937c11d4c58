package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/attack"
	"github.com/sssc/sssc/internal/study/paper"
	"github.com/sssc/sssc/internal/study/shell"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/models"
	"github.com/sssc/sssc/wlh"
)

func init() { register(newAttackCommand) }

const maxTrials = 100_000

var attackTargets = []string{"model1", "model2", "model3", "wlh"}

// A countFlag reads as a size does, but counts things other than bytes.
type countFlag struct{ *sizeFlag }

func (countFlag) Type() string { return "int" }

type attackFlags struct {
	cmd                  *cobra.Command
	seed                 uint64
	trials               sizeFlag
	maps, keyWords, unit int
	sbox, oracle         string
	timeout              time.Duration
	json                 bool
}

func newAttackCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "attack " + strings.Join(attackTargets, "|"),
		Short: "Recover a key by chosen ciphertext",
		Long: `attack makes a key, hides it behind a decryption oracle and recovers it, saying
what each step found. model1, model2 and model3 are the ciphers that the paper
breaks in its Section II. wlh is the one that it proposes in their place.

With --oracle the key is yours. Each query runs COMMAND in the shell, with the
ciphertext on its standard input, and reads as much plaintext from its standard
output. The attack needs no IV.

A longer key does not help wlh: every length falls. At units 8 and 1, a key of N
words or more has equivalents, which decrypt alike, and one of those is given.

A key is given only after it has decrypted fresh data as the oracle does.
If none is found, the exit code is 3.`,
		GroupID: groupAnalysis,
		Example: `  sssc attack model2
  sssc attack wlh --trials 100
  sssc attack wlh --key-words 8
  sssc attack wlh --maps 4 --sbox random:mine --unit 8
  sssc attack wlh --oracle 'sssc raw decrypt --key @key.hex --iv @iv.hex'`,
		ValidArgs: attackTargets,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 || cobra.OnlyValidArgs(cmd, args) != nil {
				return fmt.Errorf("name one cipher to attack: %s", strings.Join(attackTargets, ", "))
			}
			return nil
		},
	}
	a := &attackFlags{cmd: cmd, trials: 1}
	flags := cmd.Flags()
	flags.Uint64Var(&a.seed, "seed", 0, "repeat the run that had seed `N` (default: a new one)")
	flags.Var(countFlag{&a.trials}, "trials", "attack `N` keys, and sum up")
	flags.BoolVar(&a.json, "json", false, "print the result as JSON")
	flags.StringVar(&a.oracle, "oracle", "", "attack the key that this shell `COMMAND` decrypts with")
	flags.DurationVar(&a.timeout, "timeout", 20*time.Second, "how long --oracle may take for a query, a `TIME` such as 90s")
	flags.IntVar(&a.maps, "maps", 6, "wlh's number of maps, `N`, from 2 to 16")
	flags.IntVar(&a.keyWords, "key-words", 4, "the key's length in 32-bit words, `M`; for wlh from 2 to N+2, and fewer than 4 by default below 6 maps")
	flags.StringVar(&a.sbox, "sbox", "inverse", "wlh's S-box `NAME`: inverse, random:SEED or file:PATH")
	flags.IntVar(&a.unit, "unit", 32, "wlh's `BITS` in each step: 32, 8 or 1")
	completeWith(cmd, "unit", "32", "8", "1")
	completeWith(cmd, "sbox", "inverse", "random:", "file:")
	cmd.RunE = func(_ *cobra.Command, args []string) error { return a.run(args[0]) }
	return cmd
}

func (a *attackFlags) run(target string) error {
	if err := a.check(target); err != nil {
		return err
	}
	victim, title, err := a.victim(target)
	if err != nil {
		return err
	}
	if !a.cmd.Flags().Changed("seed") {
		a.seed = uint64(rand.Uint32())
	}
	// An oracle runs in a process group of its own, which Ctrl-C does not reach.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()

	out := bufio.NewWriter(os.Stdout)
	say := func(line string) {
		if !a.json {
			hideProgress()
			fmt.Fprintln(out, line)
			out.Flush()
		}
	}
	say(fmt.Sprintf("%s; seed %d.\n", title, a.seed))
	attackAll := a.attackOne
	if a.trials > 1 {
		attackAll = a.attackMany
	}
	result, recovered, err := attackAll(ctx, victim, say)
	switch {
	case ctx.Err() != nil:
		return errInterrupted
	case errors.Is(err, shell.ErrTimeout):
		return fmt.Errorf("--oracle: %w; it must end when its input does, and a slow one needs a longer --timeout", err)
	case err != nil:
		return fmt.Errorf("--oracle: %w", err)
	}
	if a.json {
		json.NewEncoder(out).Encode(result) // Flush reports any error
	}
	if err := out.Flush(); err != nil || recovered {
		return err
	}
	return errNegative
}

func (a *attackFlags) check(target string) error {
	changed := a.cmd.Flags().Changed
	for _, flag := range []string{"oracle", "maps", "sbox", "unit"} {
		if changed(flag) && target != "wlh" {
			return usagef("--%s belongs to wlh; leave it out for %s", flag, target)
		}
	}
	switch {
	case changed("key-words") && target == "model3":
		return usagef("%s has one size of key; leave out --key-words", target)
	case a.trials < 1 || a.trials > maxTrials:
		return usagef("--trials is %d; it must be from 1 to %s", a.trials, text.FormatCount(maxTrials))
	case a.maps == 0 || a.keyWords == 0 || a.unit == 0:
		return usagef("--maps, --key-words and --unit cannot be 0; leave one out for its default")
	case changed("oracle") && strings.TrimSpace(a.oracle) == "":
		return usagef("--oracle is empty; give a command that decrypts its standard input")
	case changed("oracle") && a.trials > 1:
		return usagef("--oracle hides one key; leave out --trials")
	case changed("timeout") && !changed("oracle"):
		return usagef("--timeout belongs to --oracle; leave it out")
	case a.timeout <= 0:
		return usagef("--timeout is %v; it must be more than 0", a.timeout)
	}
	return nil
}

func (a *attackFlags) victim(target string) (victim paper.Victim, title string, err error) {
	switch target {
	case "model1":
		if err := checkKeyWords(a.keyWords, "Model 1", 4, models.MaxModel1KeySize); err != nil {
			return victim, "", err
		}
		return paper.Model1(a.keyWords), fmt.Sprintf("Model 1, a weighted sum (Eq. 1), with N=%d", a.keyWords), nil
	case "model2":
		if err := checkKeyWords(a.keyWords, "Model 2", models.MinModel2KeySize, models.MaxModel2KeySize); err != nil {
			return victim, "", err
		}
		return paper.Model2(a.keyWords), fmt.Sprintf("Model 2, a nonlinear combination (Eq. 5), with N=%d", a.keyWords), nil
	case "model3":
		return paper.Model3(), "Model 3, a tree of 31 nodes (Eq. 9)", nil
	}
	box, err := loadSBox(a.sbox)
	if err != nil {
		return victim, "", err
	}
	if !a.cmd.Flags().Changed("key-words") {
		a.keyWords = paper.DefaultKeyWords(a.maps)
	}
	cipher := attack.Target{Config: wlh.Config{Maps: a.maps, Unit: a.unit, SBox: box}, KeyWords: a.keyWords}
	if err := cipher.Check(); err != nil {
		return victim, "", usageError{err}
	}
	title = fmt.Sprintf("WLH (Eq. 21) with N=%d, M=%d, unit %d and the S-box %s", a.maps, a.keyWords, a.unit, text.Quote(a.sbox))
	return paper.WLH(cipher), title, nil
}

func (a *attackFlags) attackOne(ctx context.Context, victim paper.Victim, say func(string)) (result any, recovered bool, err error) {
	explain := func(sentence string) { say(text.Wrap(sentence, 80, "- ", "  ")) }
	var trial paper.Trial
	if a.oracle == "" {
		trial, err = victim.Trial(ctx, a.seed, 0, explain)
	} else {
		trial, err = victim.Attack(ctx, shell.Oracle(a.oracle, a.timeout), attack.Options{Seed: a.seed, Explain: explain})
	}
	if err != nil {
		return nil, false, err
	}
	say(fmt.Sprintf("\nrecovered  %s", cmp.Or(trial.Key, "no key")))
	if trial.Hidden != "" {
		say("hidden     " + trial.Hidden)
	}
	if trial.Recovered && trial.Hidden != "" && trial.Hidden != trial.Key {
		say("           (another key, which decrypts alike)")
	} else if trial.HasEquivalents {
		say("           (one of many keys that decrypt alike)")
	}
	say(fmt.Sprintf("queries    %d, with %s of chosen ciphertext", trial.Queries, text.Counted(trial.Bytes, "byte")))
	say("operations " + text.FormatCount(trial.Operations))
	say(fmt.Sprintf("time       %.1f ms", 1000*trial.Seconds))
	if !trial.Recovered {
		notef("%s", trial.Reason)
	}
	return trial, trial.Recovered, nil
}

func (a *attackFlags) attackMany(ctx context.Context, victim paper.Victim, say func(string)) (result any, recovered bool, err error) {
	bar := startProgress("attacking", int64(a.trials), inItems)
	defer bar.stop()
	tally, err := victim.Trials(ctx, a.seed, int(a.trials), func() { bar.add(1) })
	if err != nil {
		return nil, false, err
	}
	bar.stop()
	say(fmt.Sprintf("recovered  %s of %s", text.FormatCount(int64(tally.Recovered)), text.Counted(tally.Trials, "key")))
	if equivalents := tally.Recovered - tally.Exact; equivalents > 0 {
		say(fmt.Sprintf("           (for %s, another key, which decrypts alike)", text.FormatCount(int64(equivalents))))
	}
	say(fmt.Sprintf("queries    median %d", tally.MedianQueries))
	say(fmt.Sprintf("bytes      median %s, most %s", text.FormatCount(int64(tally.MedianBytes)), text.FormatCount(int64(tally.MostBytes))))
	say(fmt.Sprintf("operations median %s, most %s", text.FormatCount(tally.MedianOperations), text.FormatCount(tally.MostOperations)))
	say(fmt.Sprintf("time       median %.1f ms, most %.1f ms", 1000*tally.MedianSeconds, 1000*tally.MostSeconds))
	recovered = tally.Recovered == tally.Trials
	return struct {
		All bool `json:"recovered"`
		paper.Tally
	}{recovered, tally}, recovered, nil
}
