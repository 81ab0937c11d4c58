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
}

func newVerifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify [-k KEYFILE | -i IDENTITY... | -p] [--report FILE] [IN]",
		Short: "Check a stream for damage, and say whether it can be repaired",
		Long: `verify reads a stream as decrypt does, and writes no plaintext. It exits 0 only
if the input is untouched, and 1 if nothing verified.

After any damage it exits 3, even if decrypt would repair it, so that you can act
while there is parity to spare. It then says whether all can be repaired, and how
much more the worst group could take. sssc repair writes a fresh copy.`,
		GroupID: groupStreams,
		Example: `  sssc verify -k my.key backup.tar.sssc
  sssc verify -k my.key --report - backup.tar.sssc | tail -n 1`,
		Args: atMostOneFile,
	}
	var o verifyOptions
	o.key.add(cmd)
	addReportFlag(cmd, &o.report)
	cmd.Flags().BoolVar(&o.force, "force", false, "replace an existing report")
	cmd.RunE = func(_ *cobra.Command, args []string) error { return o.run(args) }
	return cmd
}

func (o *verifyOptions) run(args []string) error {
	if err := checkInputNames(args, o.key.paths()...); err != nil {
		return err
	}
	var files fileSet
	defer files.close()
	key, err := o.key.loadInto(&files)
	if err != nil {
		return err
	}
	in, err := files.openInput(args)
	if err != nil {
		return err
	}
	if err := checkWireInput(in); err != nil {
		return err
	}
	report, err := files.openReport(o.report, o.force, eventlog.Options{})
	if err != nil {
		return err
	}
	return verify(in, &damageLog{key: key, from: &o.key, report: report, onlyLooks: true})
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
	repairable := err == nil && s.Lost == 0 && !s.Truncated
	if err := log.end(verifySummary{log.summary(), repairable}, err); err != nil {
		return err
	}
	switch {
	case s.Faults == 0:
		notef("%s is untouched: %s verified", in.name, text.Counted(s.Verified, "byte"))
	case repairable:
		notef("%s is damaged, and all of it can be repaired: %s verified; %s", in.name, text.Counted(s.Verified, "byte"), log.describeFlaws(s))
	default:
		notef("%s is damaged, and not all of it can be repaired: %s", in.name, log.describeLoss(s))
	}
	if parity, ok := log.reader.Parity(); ok {
		noteMargin(parity, repairable)
	}
	if s.Faults == 0 {
		return nil
	}
	log.adviseOnRepair(s, repairable)
	return errNegative
}

// noteMargin says how much more the worst group could take.
func noteMargin(parity sssc.ParityInfo, repairable bool) {
	with := "with its parity"
	frames := text.Counted(parity.Spare, "more lost frame")
	if parity.Repair != 0 {
		with = fmt.Sprintf("with %s parity", text.FormatShare(parity.Repair))
		frames += " of up to " + text.Counted(parity.FrameSize, "byte")
	}
	switch {
	case parity.Spare < 0:
		notef("%s, the worst group has lost %s too many", with, text.Counted(-parity.Spare, "frame"))
	case !repairable: // the damage took the parity too, so the margin is unknown
	case parity.Spare == 0:
		notef("%s, the worst group could not take one more lost frame", with)
	default:
		notef("%s, the worst group could take %s", with, frames)
	}
}

func (l *damageLog) adviseOnRepair(s sssc.Stats, repairable bool) {
	switch {
	case !repairable:
		l.adviseOnCause(s)
		notef("if there is another copy, even a damaged one, sssc repair combines them")
	case s.Foreign > 0:
		notef("the input holds more than one stream, and only the first was checked; sssc repair lists them")
	default:
		notef("sssc repair writes a fresh copy")
	}
}
