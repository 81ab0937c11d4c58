package main

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/internal/text"
)

func init() { register(newRepairCommand) }

type repairOptions struct {
	key    fromFlags
	to     destination
	repair shareFlag
	stream streamFlag
	armor  bool
	report string
}

func newRepairCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "repair [-k KEYFILE | -i IDENTITY... | -p] [--stream ID] -o OUT IN...",
		Short: "Write a fresh stream from damaged copies, parts or a disk image",
		Long: `repair finds a stream's frames in any number of inputs, in any order: damaged
copies, the parts of a split file, or a disk or its image. It rebuilds what they
all lack from parity, if there is any. It then writes a fresh stream with the same
settings, for the same key, recipients or passphrase. No plaintext is stored.

It exits 0 if OUT holds all of the plaintext. If some is missing, it says what,
writes no OUT, and exits 3. If the inputs hold several streams, it lists them and
exits 1; choose one with --stream.`,
		GroupID: groupStreams,
		Example: `  sssc repair -k my.key -o fresh.sssc damaged.sssc
  sssc repair -k my.key --repair 20% -o fresh.sssc copy1.sssc copy2.sssc
  sssc repair -k my.key --stream 3fa9 -o fresh.sssc /dev/sdb`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return usagef("repair needs at least one input; name a file or a disk, or - for standard input")
			}
			return nil
		},
	}
	var o repairOptions
	o.key.add(cmd)
	flags := cmd.Flags()
	flags.StringVarP(&o.to.path, "output", "o", "", "write the fresh stream to `FILE`, or - for standard output")
	o.to.addForceFlag(cmd)
	flags.Var(&o.repair, "repair", "give the fresh stream this share of parity, from 1% to 200% (default: as the input has)")
	flags.Var(&o.stream, "stream", "choose the stream whose id begins with these hex digits")
	addArmorFlag(cmd, &o.armor)
	addReportFlag(cmd, &o.report)
	cmd.RunE = func(_ *cobra.Command, args []string) error { return o.run(args) }
	return cmd
}

// A streamFlag is a stream's id or the start of it, in lower-case hex.
type streamFlag string

func (s *streamFlag) String() string { return string(*s) }

func (s *streamFlag) Type() string { return "ID" }

func (s *streamFlag) Set(value string) error {
	value = strings.ToLower(strings.TrimSpace(value))
	if value == "" || len(value) > 32 || strings.Trim(value, "0123456789abcdef") != "" {
		return errors.New("write up to 32 hex digits from the start of an id that repair has listed")
	}
	*s = streamFlag(value)
	return nil
}

// matches reports whether an id begins with the flag's digits, as any does if there are none.
func (s streamFlag) matches(id [16]byte) bool {
	return strings.HasPrefix(hex.EncodeToString(id[:]), string(s))
}

func (o *repairOptions) run(args []string) error {
	if o.to.path == "" {
		return usagef("repair needs an output; give -o FILE, or -o - for standard output")
	}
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
	o.to.ciphertext = !o.armor
	out, err := files.openOutput(o.to)
	if err != nil {
		return err
	}
	report, err := files.openReport(o.report, o.to.force, eventlog.Options{})
	if err != nil {
		return err
	}
	log := &damageLog{key: key, from: &o.key, report: report}
	return o.repairFrom(&gathering{inputs: inputs, files: &files, log: log, clues: clues{key: key, from: &o.key}}, out, log)
}

func (o *repairOptions) repairFrom(g *gathering, out *output, log *damageLog) error {
	log.begin(g.name(), out)
	var opts sssc.WriterOptions
	stream, err := o.choose(g)
	if err == nil {
		opts = stream.Options
		opts.Repair = cmp.Or(float64(o.repair), opts.Repair)
		err = o.rewrite(stream, opts, out, log)
	}
	missing := errors.Is(err, sssc.ErrDamaged)
	if missing {
		err = log.end(log.summary(), nil)
	} else {
		err = out.commitWithReport(log.report, log.summary(), err)
	}
	if err != nil {
		return err
	}
	s := log.stats()
	if missing {
		notef("some plaintext is missing from %s: %s", g.name(), log.describeLoss(s))
		notef("nothing was written, since a fresh stream would pass for whole; add any other copy or part, or decrypt what there is")
		return errNegative
	}
	found := text.Counted(s.Verified, "byte") + " verified"
	if s.Repaired > 0 {
		found += ", " + log.describeRepairs(s)
	}
	if opts.Repair == 0 {
		notef("the fresh stream holds all of the plaintext: %s; it has no parity, which --repair 10%% adds", found)
	} else {
		notef("the fresh stream holds all of the plaintext: %s; it has %s parity", found, text.FormatShare(opts.Repair))
	}
	return nil
}

// choose returns the one stream that the inputs hold, or that --stream names.
func (o *repairOptions) choose(g *gathering) (*sssc.Gathered, error) {
	streams, err := g.findStreams(o.stream.matches)
	switch {
	case o.stream != "" && err == sssc.ErrNoStream:
		return nil, fmt.Errorf("%s: no stream of this key has an id that begins with %s; without --stream, repair lists those that it finds", g.name(), o.stream)
	case errors.Is(err, sssc.ErrNoStream):
		return nil, g.whyNoStream(err)
	case err != nil:
		return nil, err
	}
	if g.limit != nil {
		warnf("the search was cut short: %v", g.limit)
	}
	// A search that was cut short cannot show that its one stream is the only one.
	isOpenChoice := len(streams) > 1 || g.limit != nil && o.stream == ""
	if isOpenChoice {
		return nil, fmt.Errorf("found %s in %s; choose one with --stream and the start of its id:%s", text.Counted(len(streams), "stream"), g.name(), listStreams(streams))
	}
	return streams[0], nil
}

func listStreams(streams []*sssc.Gathered) string {
	var list strings.Builder
	for _, s := range streams {
		size := text.Counted(s.Size, "byte")
		if !s.Ended {
			size = "at least " + size
		}
		fmt.Fprintf(&list, "\n  %x  %s", s.ID, size)
	}
	return list.String()
}

// rewrite writes the fresh stream, and fails unless all of the plaintext is there.
// What cannot be taken back, such as a pipe or a disk, gets nothing until a first pass
// has shown that.
func (o *repairOptions) rewrite(stream *sssc.Gathered, opts sssc.WriterOptions, out *output, log *damageLog) error {
	w, err := newStreamWriter(out, stream.Key, opts, o.armor)
	if err != nil {
		return err
	}
	if out.pending {
		err = readGathered(w, stream, "repairing", log)
	} else {
		err = checkAndWrite(w, stream, log)
	}
	if err != nil {
		return err
	}
	return w.Close()
}

func checkAndWrite(w io.Writer, stream *sssc.Gathered, log *damageLog) error {
	if err := readGathered(io.Discard, stream, "checking", log); err != nil {
		return err
	}
	err := readGathered(w, stream, "writing", nil)
	if errors.Is(err, sssc.ErrDamaged) {
		return fmt.Errorf("an input has changed or failed since it was checked, so the output is cut short: %v", err)
	}
	return err
}

// readGathered writes a stream's plaintext to w. The log may be nil.
func readGathered(w io.Writer, stream *sssc.Gathered, label string, log *damageLog) error {
	var opts sssc.ReaderOptions
	if log != nil {
		opts.OnEvent = log.add
	}
	r, err := stream.NewReader(&opts)
	if err != nil {
		return err
	}
	bar := startProgress(label, stream.Size, inBytes)
	defer bar.stop()
	w = progressWriter{w, bar}
	if log == nil {
		_, err = r.WriteTo(w)
		return err
	}
	_, err = r.WriteTo(log.track(r, w))
	log.update()
	return cmp.Or(log.report.Err(), err)
}

type progressWriter struct {
	out io.Writer
	bar *progress
}

func (w progressWriter) Write(p []byte) (int, error) {
	w.bar.add(int64(len(p)))
	return w.out.Write(p)
}
