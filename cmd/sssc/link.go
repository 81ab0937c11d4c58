package main

import (
	"cmp"
	"context"
	"errors"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/endpoint"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link"
)

func init() { register(newLinkCommand) }

type linkOptions struct {
	key         keyFlag
	wire, plain endpointFlag
	bare        bool
	frame       sizeFlag
	linger      lingerFlag
	report      string
	to          destination
}

func newLinkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "link -k KEYFILE --wire ENDPOINT [--plain ENDPOINT] [flags]",
		Short: "Run an encrypted two-way link over serial, TCP or UDP",
		Long: `link carries a plain endpoint over a wire, encrypted, to another sssc link with
the same key. Either end may start first, be killed and come back. Noise costs
only the frames that it touches; they are reported, and not sent again.

An ENDPOINT is one of:
  -                          standard input and output
  tcp://HOST:PORT            dials, and dials again
  tcp-listen://HOST:PORT     with no HOST, listens on loopback only
  udp://HOST:PORT
  udp-listen://HOST:PORT
  serial:DEVICE?baud=115200  also bits, parity, stop, rts and dtr, joined by commas

When standard input ends, link waits until the peer has all of it and has stopped
replying, and then both ends finish. With an empty input, such as /dev/null, it
only receives, until the peer finishes. It exits with 3 if anything was lost.`,
		GroupID: groupStreams,
		Example: `  sssc link -k my.key --wire tcp-listen://0.0.0.0:9000 > copy.tar
  sssc link -k my.key --wire tcp://station.example:9000 < backup.tar
  sssc link -k my.key --wire 'serial:/dev/ttyUSB0?baud=57600' --plain tcp://localhost:22
  sssc link -k my.key --wire udp://base.example:9000 --plain udp-listen://:14550`,
		Args: cobra.NoArgs,
	}
	o := linkOptions{plain: endpointFlag{endpoint.Endpoint{Kind: endpoint.Stdio}}, linger: lingerFlag(link.DefaultLinger)}
	o.key.add(cmd)
	flags := cmd.Flags()
	flags.Var(&o.wire, "wire", "where the ciphertext goes")
	flags.Var(&o.plain, "plain", "where the plaintext comes from and goes to")
	flags.BoolVar(&o.bare, "bare", false, "no frames, handshake or authentication, at both ends")
	flags.Var(&o.frame, "frame", "the most that a frame holds (default 256 on serial, 1128 on UDP, otherwise 4KiB)")
	flags.Var(&o.linger, "linger", "how long to wait for a reply after the input has ended, or forever")
	flags.StringVar(&o.report, "report", "", "list events in `FILE`, as JSON Lines")
	flags.BoolVar(&o.to.force, "force", false, "replace an existing report")
	for _, name := range []string{"wire", "plain"} {
		cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(
			[]string{"serial:", "tcp://", "tcp-listen://", "udp://", "udp-listen://"},
			cobra.ShellCompDirectiveNoFileComp|cobra.ShellCompDirectiveNoSpace))
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := o.check(cmd.Flags().Changed("frame")); err != nil {
			return err
		}
		return o.run(cmd.Context())
	}
	return cmd
}

func (o *linkOptions) check(hasFrame bool) error {
	switch wire, plain := o.wire.Endpoint, o.plain.Endpoint; {
	case wire.Kind == "":
		return usagef("no wire; give --wire ENDPOINT, such as tcp://HOST:PORT or serial:/dev/ttyUSB0")
	case wire.Kind == plain.Kind && wire.Address == plain.Address && (wire.Kind == endpoint.Stdio || wire.Kind == endpoint.Serial):
		return usagef("--wire and --plain are both %s; name another endpoint for one of them", cmp.Or(wire.Address, "standard input and output"))
	case wire.Kind == endpoint.Stdio && isTerminal(os.Stdout):
		return usagef("refusing to write ciphertext to a terminal; pipe the output, or name another --wire")
	case wire.Kind == endpoint.Serial && wire.Line.Bits != 8:
		return usagef("--wire has bits=%d, and ciphertext needs all 8; leave that setting out", wire.Line.Bits)
	case hasFrame && o.bare:
		return usagef("--bare has no frames; leave out --frame")
	case hasFrame && (o.frame < link.MinFrame || o.frame > link.MaxFrame):
		return usagef("--frame is %d; it must be from %d bytes to 1MiB", o.frame, link.MinFrame)
	}
	return nil
}

func (o *linkOptions) run(ctx context.Context) error {
	key, err := o.key.load()
	if err != nil {
		return err
	}
	config := link.Config{Key: keys.From(key), Bare: o.bare, Frame: int(o.frame), Linger: time.Duration(o.linger)}
	if err := config.Check(o.wire.Traits()); err != nil {
		return usageError{err}
	}
	if err := o.checkStandardStreams(); err != nil {
		return err
	}

	// A second signal acts as usual, and a closed output is an error like any other.
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)
	signal.Ignore(syscall.SIGPIPE)

	if config.Wire, err = o.wire.Open(ctx); err != nil {
		return err
	}
	defer config.Wire.Close()
	if config.Plain, err = o.plain.Open(ctx); err != nil {
		return err
	}
	defer config.Plain.Close()
	report, err := o.to.openReport(o.report)
	if err != nil {
		return err
	}
	defer report.discard()

	if o.bare {
		warnUnverified("--bare", key)
	}
	if key.Cipher() == sssc.InsecureWLH {
		warnOfWLH()
	}
	// A link may run for months on a small device, and makes little garbage.
	debug.SetGCPercent(25)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	log := &linkLog{config: config, report: report, failed: cancel}
	log.start()
	config.OnEvent = log.add
	stats, err := link.Run(ctx, config)
	if err := cmp.Or(err, log.finish(stats)); err != nil {
		return err
	}
	if stats.Damaged {
		return errNegative
	}
	return nil
}

// checkStandardStreams gives them, and the report, the usual protections.
func (o *linkOptions) checkStandardStreams() (err error) {
	o.to.spare = []string{o.key.path}
	if o.wire.Kind != endpoint.Stdio && o.plain.Kind != endpoint.Stdio {
		o.to.path = os.DevNull // standard output is free for the report
		return nil
	}
	if o.to.input, err = openInput(nil); err == nil {
		_, err = o.to.open()
	}
	return err
}

type endpointFlag struct{ endpoint.Endpoint }

func (e *endpointFlag) Type() string { return "ENDPOINT" }

func (e *endpointFlag) String() string {
	if e.Kind == "" {
		return ""
	}
	return e.Endpoint.String()
}

func (e *endpointFlag) Set(value string) (err error) {
	e.Endpoint, err = endpoint.Parse(value)
	return err
}

// A lingerFlag is a link.Config's Linger.
type lingerFlag time.Duration

func (l *lingerFlag) Type() string { return "TIME" }

func (l *lingerFlag) String() string { return time.Duration(*l).String() }

func (l *lingerFlag) Set(value string) error {
	if value == "forever" {
		*l = -1
		return nil
	}
	d, err := time.ParseDuration(value)
	if err != nil || d < 0 {
		return errors.New("write a time such as 500ms, 10s or 2m, or forever")
	}
	*l = lingerFlag(max(d, time.Nanosecond)) // zero would mean the default
	return nil
}
