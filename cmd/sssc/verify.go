package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/internal/text"
)

func init() { register(newVerifyCommand) }

type verifyOptions struct {
	key    fromFlags
	report reportFlags
	force  bool
	follow bool
	parts  bool
	quiet  bool
	json   bool
}

func newVerifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify [-k KEYFILE | -i IDENTITY... | -p] [--quiet] [--json] [--parts] [IN...]",
		Short: "Check archives and streams for damage, and say whether they can be repaired",
		Long: `verify checks each input alone, and writes no plaintext. An archive needs no key:
its checksums then show accidents, but not forgery. With a key, every frame is
authenticated too. An ordinary stream needs its key.

It exits 0 only if every input is untouched. After any damage it exits 3, even if
decrypt would repair it, so that you can act while there is parity to spare. It says
whether all can be repaired, and how long a further burst would be. sssc repair
heals the damage. If an input cannot be checked, it checks the others and exits 1.

An input with several streams or archives is exit 3 too, since only one is checked.
--follow checks each.`,
		GroupID: groupStreams,
		Example: `  sssc verify backup.tar.sssc
  sssc verify --quiet /backups/*.sssc
  sssc verify --parts disc1.part disc2.part disc3.part
  sssc verify -k my.key --report - backup.tar.sssc | tail -n 1`,
		Args: cobra.ArbitraryArgs,
	}
	var o verifyOptions
	o.key.add(cmd)
	o.report.add(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&o.force, "force", false, "replace an existing report")
	flags.BoolVar(&o.follow, "follow", false, "check every stream in the input, and not only the first")
	flags.BoolVar(&o.parts, "parts", false, "check the inputs together, as the parts or copies of one file")
	flags.BoolVarP(&o.quiet, "quiet", "q", false, "print one line for each input that is not untouched, and nothing else")
	flags.BoolVar(&o.json, "json", false, "print one line of JSON for each input")
	cmd.RunE = func(_ *cobra.Command, args []string) error { return o.run(args) }
	return cmd
}

// printsLines reports whether the verdicts go to standard output, in place of messages.
func (o *verifyOptions) printsLines() bool { return o.quiet || o.json }

func (o *verifyOptions) run(args []string) error {
	if len(args) == 0 {
		args = []string{"-"}
	}
	isBatch := len(args) > 1 && !o.parts
	if isBatch && o.report.path != "" {
		return usagef("--report tells of one input, and there are %d; use --json, or --parts if they belong together", len(args))
	}
	if o.printsLines() && o.report.path == "-" {
		return usagef("--report - would mix the report with the verdict; name a file for the report")
	}
	if err := checkStdinOnce(args); err != nil {
		return err
	}
	var files fileSet
	defer files.close()
	o.key.optional = true
	o.key.neverAsk = o.printsLines()
	o.key.envelopes.quiet = o.printsLines()
	key, err := o.key.loadInto(&files, args)
	if err != nil {
		return err
	}
	if err := files.refuseStrayPassphrase(args); err != nil {
		return err
	}
	var lines io.Writer
	if o.printsLines() {
		lines, err = files.openOutput(destination{})
		if err != nil {
			return err
		}
	}
	if isBatch {
		return o.checkEach(args, key, lines)
	}
	result, failure := o.check(&files, args, o.newLog(key), false)
	if !o.printsLines() {
		return cmp.Or(failure, result.exit())
	}
	return cmp.Or(o.print(lines, result), result.exit())
}

func (o *verifyOptions) newLog(key *sssc.Key) *damageLog {
	return &damageLog{
		key: key, from: &o.key, opts: sssc.ReaderOptions{Follow: o.follow},
		onlyLooks: true, keyless: o.key.hasNoKey(), quiet: o.printsLines(),
	}
}

// checkEach checks every input, whatever becomes of those before it.
func (o *verifyOptions) checkEach(paths []string, key *sssc.Key, lines io.Writer) error {
	counts := map[string]int{}
	for _, path := range paths {
		// Each input is closed before the next, since there may be more than a process can keep open.
		var files fileSet
		result, failure := o.check(&files, []string{path}, o.newLog(key), true)
		files.close()
		o.key.envelopes.reset()
		counts[result.State]++
		if o.printsLines() {
			if err := o.print(lines, result); err != nil {
				return err
			}
		} else if failure != nil {
			notef("%s", result.Error)
		}
	}
	if !o.printsLines() {
		notef("%s: %d untouched, %d repairable, %d beyond repair, %d unreadable", text.Counted(len(paths), "input"),
			counts[stateUntouched], counts[stateRepairable], counts[stateBeyondRepair], counts[stateUnreadable])
	}
	if counts[stateUnreadable] > 0 {
		return errAlreadyTold
	}
	if counts[stateUntouched] < len(paths) {
		return errNegative
	}
	return nil
}

// check gives the verdict on one input, or on the parts of one. If they cannot be
// checked, it also returns why, which it leaves to its caller to tell.
func (o *verifyOptions) check(files *fileSet, paths []string, log *damageLog, isBatch bool) (verdict, error) {
	result, err := o.examine(files, paths, log, isBatch)
	if err != nil {
		result = verdict{State: stateUnreadable, Error: explain(err)}
	}
	result.File = paths[0]
	if len(paths) > 1 {
		result.Parts = paths
	}
	return result, err
}

type verifySummary struct {
	sssc.SummaryRecord
	Repairable bool `json:"repairable"`
}

func (o *verifyOptions) examine(files *fileSet, paths []string, log *damageLog, isBatch bool) (verdict, error) {
	inputs, err := files.openStreams(paths)
	if err != nil {
		return verdict{}, err
	}
	log.report, err = files.openReport(o.report, o.force, eventlog.Options{Timed: o.follow})
	if err != nil {
		return verdict{}, err
	}
	nowhere := &output{Writer: io.Discard}
	log.name = nameOfWhole(inputs)
	if !isBatch && !log.quiet || log.report != nil {
		log.begin(log.name, nowhere)
	}
	var result verdict
	err = inputs[0].storeIfArchive(files)
	if err == nil {
		_, err = readInputs(nowhere, files, inputs, log)
	}
	if err == nil {
		result, err = log.judge()
	}
	repairable := err == nil && result.State != stateBeyondRepair
	if err := log.end(verifySummary{log.summary(), repairable}, err); err != nil {
		return verdict{}, err
	}
	if !log.quiet {
		log.explainVerdict(result)
	}
	return result, nil
}

// print writes a verdict's line for --quiet or --json.
func (o *verifyOptions) print(lines io.Writer, result verdict) error {
	if o.quiet && result.State == stateUntouched {
		return nil
	}
	if o.json {
		return json.NewEncoder(lines).Encode(result)
	}
	name := fileName(result.File)
	if len(result.Parts) > 0 {
		name += " and " + text.Counted(len(result.Parts)-1, "other part")
	}
	line := name + ": " + result.State
	if result.State == stateRepairable {
		line += "; the margin is " + text.Counted(result.Margin, "byte")
	}
	if result.Error != "" {
		line += ": " + strings.TrimPrefix(result.Error, name+": ")
	}
	_, err := fmt.Fprintln(lines, text.Escape(oneLine.Replace(line)))
	return err
}

var oneLine = strings.NewReplacer("\n  ", " ", "\n", " ")
