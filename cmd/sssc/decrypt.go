package main

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/internal/text"
)

func init() { register(newDecryptCommand) }

var policies = map[string]sssc.Policy{"skip": sssc.Skip, "fill": sssc.Fill, "salvage": sssc.Salvage, "stop": sssc.Stop}

func newDecryptCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decrypt -k KEYFILE [--bare] [--on-damage POLICY] [--follow] [--report FILE] [-o OUT] [IN]",
		Short: "Decrypt what arrived whole, and say exactly what did not",
		Long: `decrypt gives out every frame that verifies, and reports the ranges that are lost.
It exits 0 only if the stream was whole, 3 after any damage, and 1 if nothing
verified. --on-damage says what stands in the output for a frame that fails:

  skip     nothing
  fill     zeros, so that later bytes keep their offsets
  salvage  its unverified plaintext, so that a fault spoils about 48 bytes;
           it needs an aes or wlh key
  stop     the run ends there`,
		GroupID: groupStreams,
		Example: `  sssc decrypt -k my.key -o backup.tar backup.tar.sssc
  sssc decrypt -k my.key --on-damage fill --report lost.jsonl -o disk.img disk.sssc
  sssc decrypt -k my.key --follow < /dev/ttyUSB0 >> sensor.log`,
		Args: atMostOneFile,
	}
	var keyFile keyFlag
	var opts sssc.ReaderOptions
	var to destination
	policy, reportPath := "skip", ""
	keyFile.add(cmd)
	to.addFlags(cmd)
	addChoiceFlag(cmd, &policy, "on-damage", "what stands for a frame that fails", "skip", "fill", "salvage", "stop")
	cmd.Flags().BoolVar(&opts.Bare, "bare", false, "read what encrypt --bare wrote; damage goes unnoticed")
	cmd.Flags().BoolVar(&opts.Follow, "follow", false, "take up each new stream, for a sender that may start afresh")
	cmd.Flags().StringVar(&reportPath, "report", "", "write events to `FILE` as JSON Lines, as they happen")

	cmd.RunE = func(_ *cobra.Command, args []string) error {
		opts.OnDamage = policies[policy]
		switch {
		case opts.Bare && opts.Follow:
			return usagef("--bare has no frames, so it takes up a new stream by itself; leave out --follow")
		case opts.Bare && (opts.OnDamage == sssc.Fill || opts.OnDamage == sssc.Salvage):
			return usagef("--bare has no frames to %s; leave out --on-damage", policy)
		}
		if err := checkInputNames(args, keyFile.path); err != nil {
			return err
		}
		var files fileSet
		defer files.close()
		key, err := keyFile.loadInto(&files)
		if err != nil {
			return err
		}
		if err := checkCipher(key, opts); err != nil {
			return err
		}
		in, err := files.openInput(args)
		if err != nil {
			return err
		}
		out, err := files.openOutput(to)
		if err != nil {
			return err
		}
		if err := checkWireInput(in); err != nil {
			return err
		}
		report, err := files.openReport(reportPath, to.force, eventlog.Options{})
		if err != nil {
			return err
		}
		return decrypt(key, opts, in, out, &damageLog{key: key, opts: opts, report: report})
	}
	return cmd
}

func checkCipher(key *sssc.Key, opts sssc.ReaderOptions) error {
	switch {
	case opts.Bare:
		return needFeedback(key, "--bare", "leave the flag out")
	case opts.OnDamage == sssc.Salvage:
		return needFeedback(key, "--on-damage salvage", "use --on-damage fill, which keeps every byte's offset")
	}
	return nil
}

// decrypt ends the report with a summary however the run ends.
func decrypt(key *sssc.Key, opts sssc.ReaderOptions, in *input, out *output, log *damageLog) error {
	if opts.Bare {
		warnUnverified("--bare", key)
	} else if opts.OnDamage == sssc.Salvage {
		warnUnverified("--on-damage salvage", key)
	}
	onInterrupt(func() { log.interrupt(in.name, out) })
	if log.report != nil {
		postponeBrokenPipe()
	}
	wire := &wireInput{input: in, log: log}
	err := copyPlaintext(out, wire, key, opts)

	damaged := errors.Is(err, sssc.ErrDamaged)
	switch {
	case errors.Is(err, sssc.ErrNoStream):
		err = fmt.Errorf("%s: %s", in.name, whyNoStream(wire.count, opts.Bare, key))
	case errors.Is(err, sssc.ErrNewerVersion):
		err = fmt.Errorf("%s: %w", in.name, err)
	case err == nil || damaged:
		if err = log.report.Err(); err == nil {
			err = out.commit()
		}
	}
	yieldToInterrupt()
	if err := cmp.Or(err, log.finish(reportable(err))); err != nil || !damaged {
		return err
	}
	log.summarize(in.name, wire.count)
	return errNegative
}

func copyPlaintext(out *output, wire *wireInput, key *sssc.Key, opts sssc.ReaderOptions) error {
	opts.OnEvent = wire.log.add
	r, err := sssc.NewReader(wire, key, &opts)
	if err != nil {
		return err
	}
	wire.reader = r
	wire.showProgress("decrypting", out)
	defer wire.bar.stop()
	return pump(out, trackedReader{r, wire.log})
}

// A trackedReader keeps the log's totals up to date, for an interrupt to report.
type trackedReader struct {
	reader *sssc.Reader
	log    *damageLog
}

func (t trackedReader) Read(p []byte) (int, error) {
	n, err := t.reader.Read(p)
	t.log.setTotals(t.reader.Stats())
	return n, err
}

// A live feed under the wrong key would be silent for ever. So decrypt speaks up
// once this much has come, over this long, and nothing has verified.
const (
	silentBytes = 512
	silentTime  = 3 * time.Second
)

// A wireInput counts the input, and ends it if the report cannot be written.
type wireInput struct {
	*input
	log    *damageLog
	reader *sssc.Reader
	count  int64
	began  time.Time // when the first byte came
	warned bool
}

func (w *wireInput) Read(p []byte) (int, error) {
	if err := w.log.report.Err(); err != nil {
		return 0, err
	}
	w.log.setTotals(w.reader.Stats())
	if w.isUnexplainedSilence() {
		w.warned = true
		notef("no frame has verified in the first %s; if that lasts, check that both ends have the same key and neither has --bare", text.Counted(w.count, "byte"))
	}
	n, err := w.input.Read(p)
	if w.count == 0 {
		w.began = time.Now()
	}
	w.count += int64(n)
	return n, err
}

// isUnexplainedSilence goes by verified frames and the input's length alone, so
// it is no decryption oracle.
func (w *wireInput) isUnexplainedSilence() bool {
	return !w.warned && w.count >= silentBytes && w.reader.Stats() == sssc.Stats{} && time.Since(w.began) >= silentTime
}

func whyNoStream(length int64, bare bool, key *sssc.Key) string {
	switch {
	case length == 0:
		return "is empty, and no stream is; check the command that should have written it"
	case bare:
		return "is shorter than the 48 bytes that begin a bare stream; check that it is the right file"
	}
	damage := "all of it is damaged"
	if key.Unit() == 32 {
		damage += ", or it lacks a byte near its start, which unit 32 does not heal"
	}
	bareHint := "\n  - it was encrypted with --bare, and needs --bare here too"
	if key.Cipher() == sssc.AESGCM {
		bareHint = ""
	}
	return `no frame verified. A stream looks random, so any of these may be the cause:
  - the key is not the one that it was encrypted with
  - it is no sssc stream, or was converted as text on the way` + bareHint + `
  - ` + damage
}
