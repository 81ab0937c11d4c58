package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/channel"
	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/internal/text"
)

func init() { register(newChannelCommand) }

func newChannelCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "channel [flags] [IN]",
		Short: "Send data through a reproducible noisy line",
		Long: `channel damages a stream as a bad line would. The same flags and seed give the
same faults. A chance P is from 0 to 1, such as 1e-5, 0.001 or 0.1%.

--report writes one line of JSON for each fault, with its offset in the input.`,
		GroupID: groupStreams,
		Example: `  sssc encrypt -k my.key log.txt | sssc channel --flip 1e-5 | sssc decrypt -k my.key
  sssc channel --drop 1e-4 --burst 1e-6:512 --seed 7 --report faults.jsonl -o damaged.sssc log.sssc
  sssc channel --skip 10KiB log.sssc | sssc decrypt -k my.key`,
		Args: atMostOneFile,
	}
	var config channel.Config
	var reportTo reportFlags
	to := destination{ciphertext: true}
	flags := cmd.Flags()
	flags.Var((*chanceFlag)(&config.Flip), "flip", "the chance that a bit is inverted")
	flags.Var((*chanceFlag)(&config.Slip), "slip", "the chance that a bit is lost or gained")
	flags.Var((*chanceFlag)(&config.Drop), "drop", "the chance that a byte is lost")
	flags.Var((*chanceFlag)(&config.Insert), "insert", "the chance that a random byte is put before a byte")
	flags.Var(burstFlag{&config}, "burst", "the chance that LEN bytes of noise start at a byte")
	flags.Var((*sizeFlag)(&config.Skip), "skip", "lose this many bytes at the start")
	flags.Uint64Var(&config.Seed, "seed", 1, "seed `N` picks the faults")
	reportTo.add(cmd)
	to.addFlags(cmd)

	cmd.RunE = func(_ *cobra.Command, args []string) error {
		var files fileSet
		defer files.close()
		in, err := files.openInput(args)
		if err != nil {
			return err
		}
		out, err := files.openOutput(to)
		if err != nil {
			return err
		}
		report, err := files.openReport(reportTo, to.force, eventlog.Options{Mode: eventlog.Batched})
		if err != nil {
			return err
		}

		log := &faultLog{report: report, counts: map[channel.Kind]int64{}}
		config.OnFault = log.add
		onInterrupt(func() { report.Finish(log.summary(), errInterrupted) })
		if report != nil {
			postponeBrokenPipe()
		}
		err = sendThroughLine(out, in, config, report)
		if err := out.commitWithReport(report, log.summary(), err); err != nil {
			return err
		}
		notef("the line's faults: %s", log)
		return nil
	}
	return cmd
}

func sendThroughLine(out *output, in *input, config channel.Config, report *eventlog.Log) error {
	line, err := channel.NewWriter(out, config)
	if err != nil {
		return usageError{err}
	}
	in.showProgress("sending", out)
	defer in.bar.stop()
	if err := pump(flushAfterWrite{line, report}, in); err != nil {
		return err
	}
	return cmp.Or(line.Close(), report.Flush())
}

// A faultLog counts faults and writes them as JSON Lines.
type faultLog struct {
	report *eventlog.Log
	counts map[channel.Kind]int64
	kinds  []channel.Kind // in order of first appearance
	total  atomic.Int64   // atomic, because the handler of an interrupt reads it
}

type faultJSON struct {
	Event  channel.Kind `json:"event"`
	Offset int64        `json:"offset"`
	Bit    *int         `json:"bit,omitempty"`
	Length int64        `json:"length,omitempty"`
}

type faultSummaryJSON struct {
	Faults int64 `json:"faults"`
}

func (l *faultLog) add(f channel.Fault) {
	l.counts[f.Kind]++
	if l.counts[f.Kind] == 1 {
		l.kinds = append(l.kinds, f.Kind)
	}
	l.total.Add(1)
	if f.Kind == channel.Flip || f.Kind == channel.DropBit || f.Kind == channel.InsertBit {
		l.report.Add(faultJSON{Event: f.Kind, Offset: f.Offset, Bit: &f.Bit})
	} else {
		l.report.Add(faultJSON{Event: f.Kind, Offset: f.Offset, Length: f.Length})
	}
}

func (l *faultLog) summary() faultSummaryJSON { return faultSummaryJSON{l.total.Load()} }

func (l *faultLog) String() string {
	if l.total.Load() == 0 {
		return "none"
	}
	var parts []string
	for _, kind := range l.kinds {
		parts = append(parts, fmt.Sprintf("%s × %s", text.FormatCount(l.counts[kind]), kind))
	}
	return strings.Join(parts, ", ")
}

// flushAfterWrite flushes the report after each write, so that the faults in a live
// stream are listed as they happen.
type flushAfterWrite struct {
	w      io.Writer
	report *eventlog.Log
}

func (f flushAfterWrite) Write(p []byte) (int, error) {
	n, err := f.w.Write(p)
	if err != nil {
		return n, err
	}
	return n, f.report.Flush()
}

// A chanceFlag is a probability, or a percentage.
type chanceFlag float64

func (c *chanceFlag) String() string { return strconv.FormatFloat(float64(*c), 'g', -1, 64) }

func (c *chanceFlag) Type() string { return "P" }

func (c *chanceFlag) Set(value string) error {
	number, isPercent := strings.CutSuffix(value, "%")
	p, err := strconv.ParseFloat(number, 64)
	if isPercent {
		p /= 100
	}
	if err != nil || !(p >= 0 && p <= 1) {
		return errors.New("not a chance; write a number from 0 to 1, such as 1e-5")
	}
	*c = chanceFlag(p)
	return nil
}

type burstFlag struct{ config *channel.Config }

func (b burstFlag) String() string { return "" }

func (b burstFlag) Type() string { return "P:LEN" }

func (b burstFlag) Set(value string) error {
	chance, length, _ := strings.Cut(value, ":")
	if (*chanceFlag)(&b.config.Burst).Set(chance) != nil || (*sizeFlag)(&b.config.BurstLength).Set(length) != nil || b.config.BurstLength == 0 {
		return errors.New("write a chance from 0 to 1 and a length of at least 1 byte, such as 1e-6:512")
	}
	return nil
}
