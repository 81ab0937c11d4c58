package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/internal/text"
)

func init() { register(newVerifyCommand) }

type verifyOptions struct {
	key    fromFlags
	report string
	force  bool
	follow bool
}

func newVerifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify [-k KEYFILE | -i IDENTITY... | -p] [--follow] [--report FILE] [IN]",
		Short: "Check a stream for damage, and say whether it can be repaired",
		Long: `verify reads a stream as decrypt does, and writes no plaintext. It exits 0 only
if the input is untouched, and 1 if nothing verified.

After any damage it exits 3, even if decrypt would repair it, so that you can act
while there is parity to spare. It then says whether all can be repaired, and how
much more the worst group could take. sssc repair writes a fresh copy.

An input with several streams is exit 3 too, since only the first is checked.
--follow checks each.`,
		GroupID: groupStreams,
		Example: `  sssc verify -k my.key backup.tar.sssc
  sssc verify -k my.key --report - backup.tar.sssc | tail -n 1`,
		Args: atMostOneFile,
	}
	var o verifyOptions
	o.key.add(cmd)
	addReportFlag(cmd, &o.report)
	cmd.Flags().BoolVar(&o.force, "force", false, "replace an existing report")
	cmd.Flags().BoolVar(&o.follow, "follow", false, "check every stream in the input, and not only the first")
	cmd.RunE = func(_ *cobra.Command, args []string) error { return o.run(args) }
	return cmd
}

func (o *verifyOptions) run(args []string) error {
	var files fileSet
	defer files.close()
	key, err := o.key.loadInto(&files, args)
	if err != nil {
		return err
	}
	inputs, err := files.openStreams(args)
	if err != nil {
		return err
	}
	report, err := files.openReport(o.report, o.force, eventlog.Options{})
	if err != nil {
		return err
	}
	opts := sssc.ReaderOptions{Follow: o.follow}
	return verify(inputs[0], &damageLog{key: key, from: &o.key, opts: opts, report: report, onlyLooks: true})
}

type verifySummary struct {
	sssc.SummaryRecord
	Repairable bool `json:"repairable"`
}

func verify(in *input, log *damageLog) error {
	nowhere := &output{Writer: io.Discard}
	log.begin(in.name, nowhere)
	in.showProgress("verifying", nowhere)
	in.widenPipesForBulk(nowhere)
	_, err := readStream(nowhere, in, log)
	s := log.stats()
	repairable := err == nil && s.Lost == 0 && !s.Truncated && log.untried == 0
	if err := log.end(verifySummary{log.summary(), repairable}, err); err != nil {
		return err
	}
	log.noteVerdict(s, repairable)
	// Of several streams, the Reader knows the margin of the last alone.
	if parity, ok := log.reader.Parity(); ok && log.reader.Streams() == 1 {
		noteMargin(parity, repairable)
	}
	if s.Faults == 0 {
		return nil
	}
	log.adviseOnRepair(s, repairable)
	return errNegative
}

func (l *damageLog) noteVerdict(s sssc.Stats, repairable bool) {
	verified := text.Counted(s.Verified, "byte") + " verified"
	if streams := l.reader.Streams(); streams > 1 {
		verified += " in " + text.Counted(streams, "stream")
	}
	switch {
	case s.Faults == 0:
		notef("%s is untouched: %s", l.name, verified)
	case s.Faults == l.foreignFrames:
		notef("%s holds %s, and the first is untouched: %s", l.name, l.countStreams(), verified)
	case s.Lost == 0 && !s.Truncated && l.untried > 0:
		notef("%s was checked only in part: %s; %s", l.name, verified, l.describeFlaws(s))
	case repairable:
		notef("%s is damaged, and all of it can be repaired: %s; %s", l.name, verified, l.describeFlaws(s))
	default:
		notef("%s is damaged, and not all of it can be repaired: %s", l.name, l.describeLoss(s))
	}
}

// noteMargin says how much more the worst group could take.
func noteMargin(parity sssc.ParityInfo, repairable bool) {
	with := "with its parity"
	frames := text.Counted(parity.Spare, "more lost frame")
	if parity.Repair != 0 {
		with = fmt.Sprintf("with %s parity", text.FormatShare(parity.Repair))
		frames += " of up to " + text.Counted(parity.FrameSize, "byte")
	}
	if parity.Spare < 0 {
		notef("%s, the worst group has lost %s too many", with, text.Counted(-parity.Spare, "frame"))
		return
	}
	if !repairable {
		// The damage took the parity too, so the margin is unknown.
		return
	}
	if parity.Spare == 0 {
		notef("%s, the worst group could not take one more lost frame", with)
		return
	}
	notef("%s, the worst group could take %s", with, frames)
}

func (l *damageLog) adviseOnRepair(s sssc.Stats, repairable bool) {
	if s.Lost > 0 || s.Truncated {
		l.adviseOnCause(s)
		notef("if there is another copy, even a damaged one, sssc repair combines them")
		return
	}
	l.adviseOnUnread()
	if repairable && s.Faults > l.foreignFrames {
		notef("sssc repair writes a fresh copy")
	}
}
