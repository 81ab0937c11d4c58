package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/link/tunnel"
	"github.com/sssc/sssc/internal/stream/frame/codec"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

func init() { register(newLinkCommand) }

type linkOptions struct {
	key        keyFlag
	wire       endpointFlag
	plain      plainFlag
	bare       bool
	frame      sizeFlag
	resend     string
	rate       rateFlag
	halfDuplex bool
	linger     lingerFlag
	report     reportFlags
	force      bool
}

func newLinkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "link -k KEYFILE --wire ENDPOINT [--plain [NAME=]ENDPOINT]... [flags]",
		Short: "Run an encrypted two-way link over serial, TCP or UDP",
		Long: `link carries a plain endpoint over a wire, encrypted, to another sssc link with
the same key. Either end may start first, be killed and come back. What noise or
an outage takes is sent again, at the pace of the line. Datagrams are not: they
stay fresh, and their losses are reported.

An ENDPOINT is one of:
  -                          standard input and output
  tcp://HOST:PORT            dials, and dials again
  tcp-listen://HOST:PORT     with no HOST, listens on loopback only
  udp://HOST:PORT
  udp-listen://HOST:PORT
  serial:DEVICE?baud=115200  also bits, parity, stop, flow, rts and dtr; join with commas

With --plain NAME=ENDPOINT, given once for each, one link carries several services.
The two ends pair them by name, and light traffic goes ahead of bulk.

On a serial or TCP wire that flips bits, add the setting fec=on at both ends.

When standard input ends, link waits until the peer has all of it and has stopped
replying, and then both ends finish. With an empty input, such as /dev/null, it
only receives, until the peer finishes. It exits with 3 if anything was lost.
SIGUSR1 makes it say how it is doing.`,
		GroupID: groupStreams,
		Example: `  sssc link -k my.key --wire tcp-listen://0.0.0.0:9000 > copy.tar
  sssc link -k my.key --wire tcp://station.example:9000 < backup.tar
  sssc link -k my.key --wire 'serial:/dev/ttyUSB0?baud=57600' --plain tcp://localhost:22
  sssc link -k my.key --wire udp://base.example:9000 --plain udp-listen://:14550
  sssc link -k my.key --wire serial:/dev/ttyUSB0 --plain ssh=tcp://localhost:22 --plain gps=udp-listen://:14550`,
		Args: cobra.NoArgs,
	}
	o := linkOptions{plain: plainFlag{endpointFlag: endpointFlag{endpoint.Endpoint{Kind: endpoint.Stdio}}}, linger: lingerFlag(tunnel.DefaultLinger), resend: "auto"}
	o.key.add(cmd)
	flags := cmd.Flags()
	flags.Var(&o.wire, "wire", "where the ciphertext goes")
	flags.Var(&o.plain, "plain", "where the plaintext comes from and goes to; NAME=ENDPOINT adds a channel")
	flags.BoolVar(&o.bare, "bare", false, "no frames, handshake or authentication, at both ends")
	flags.Var(&o.frame, "frame", "the most that a frame holds (by default it follows the line's errors)")
	addChoiceFlag(cmd, &o.resend, "resend", "send lost bytes again; on refuses a peer that will not", "auto", "on", "off")
	flags.Var(&o.rate, "rate", "the most to put on the wire, in bytes a second or as in 32kbit")
	flags.BoolVar(&o.halfDuplex, "half-duplex", false, "take turns, on a wire where the two ends cannot send at once")
	flags.Var(&o.linger, "linger", "how long to wait for a reply after the input has ended, or forever")
	o.report.add(cmd)
	flags.BoolVar(&o.force, "force", false, "replace an existing report")
	for _, name := range []string{"wire", "plain"} {
		cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(
			[]string{"serial:", "tcp://", "tcp-listen://", "udp://", "udp-listen://"},
			cobra.ShellCompDirectiveNoFileComp|cobra.ShellCompDirectiveNoSpace))
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := o.check(cmd.Flags().Changed("frame")); err != nil {
			return err
		}
		if err := o.checkChannels(cmd.Flags().Changed("linger")); err != nil {
			return err
		}
		if !cmd.Flags().Changed("linger") {
			o.linger = 0 // the tunnel's default, which allows for a pipe that pauses
		}
		return o.run(cmd.Context())
	}
	return cmd
}

func (o *linkOptions) check(hasFrame bool) error {
	wire, plain := o.wire.Endpoint, o.plain.Endpoint
	switch {
	case wire.Kind == "":
		return usagef("no wire; give --wire ENDPOINT, such as tcp://HOST:PORT or serial:/dev/ttyUSB0")
	case wire.Kind == plain.Kind && wire.Address == plain.Address && (wire.Kind == endpoint.Stdio || wire.Kind == endpoint.Serial):
		return usagef("--wire and --plain are both %s; name another endpoint for one of them", cmp.Or(wire.Address, "standard input and output"))
	case wire.Kind == endpoint.Stdio && isTerminal(os.Stdout):
		return usagef("refusing to write ciphertext to a terminal; pipe the output, or name another --wire")
	case wire.Kind == endpoint.Serial && wire.Line.Bits != 8:
		return usagef("--wire has bits=%d, and ciphertext needs all 8; leave that setting out", wire.Line.Bits)
	case plain.FEC:
		return usagef("--plain has fec=on, which is a setting of the wire; move it to --wire")
	case wire.IsMulticast():
		return usagef("--wire is a multicast group, from which no reply comes back; name the peer, or use encrypt --wire")
	case o.bare && (o.resend == "on" || o.halfDuplex):
		return usagef("--bare has no acknowledgements, which --resend on and --half-duplex need; leave one of them out")
	case hasFrame && o.bare:
		return usagef("--bare has no frames; leave out --frame")
	case hasFrame && (o.frame < session.MinFrame || o.frame > session.MaxFrame):
		return usagef("--frame is %d; it must be from %d bytes to 1MiB", o.frame, session.MinFrame)
	}
	return nil
}

var resendModes = map[string]session.Resend{"auto": session.ResendAuto, "on": session.ResendOn, "off": session.ResendOff}

// linkCures says, in the command's terms, what to do about each of the link's refusals.
var linkCures = map[error]string{
	session.ErrUnit32:           "make a key with --unit 8",
	session.ErrFrameTooLarge:    fmt.Sprint("give --frame at most ", session.MaxDatagramFrame),
	session.ErrRate:             "raise --rate",
	session.ErrChannels:         "leave out --bare and --resend off",
	session.ErrResendDatagrams:  "leave out --resend on",
	session.ErrPeerCannotResend: "change that, or leave out --resend on",
}

func withLinkCure(err error) error {
	for cause, cure := range linkCures {
		if errors.Is(err, cause) {
			return fmt.Errorf("%w; %s", err, cure)
		}
	}
	return err
}

func (o *linkOptions) run(ctx context.Context) error {
	var files fileSet
	defer files.close()
	key, err := o.key.loadInto(&files)
	if err != nil {
		return err
	}
	if o.bare {
		if err := needFeedback(key, "--bare", "leave it out"); err != nil {
			return err
		}
	}
	config := tunnel.Config{
		Key:        keys.From(key),
		Bare:       o.bare,
		Frame:      int(o.frame),
		Rate:       float64(o.rate),
		Resend:     resendModes[o.resend],
		HalfDuplex: o.halfDuplex,
		Linger:     time.Duration(o.linger),
	}
	if err := o.checkConfig(config); errors.Is(err, codec.ErrFIPS) {
		return err
	} else if err != nil {
		return usageError{withLinkCure(err)}
	}
	if err := o.openStandardStreams(&files); err != nil {
		return err
	}

	// A second signal acts as usual, and a closed output is an error like any other.
	ctx, stop := signal.NotifyContext(ctx, linkStopSignals()...)
	defer stop()
	context.AfterFunc(ctx, stop)
	signal.Ignore(syscall.SIGPIPE)

	config.Wire, err = o.wire.Open(ctx)
	if err != nil {
		return err
	}
	defer config.Wire.Close()
	closePlain, err := o.plain.open(ctx, &config)
	defer closePlain()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	report, err := files.openReport(o.report, o.force, eventlog.Options{Mode: eventlog.Background, Timed: true, OnError: cancel})
	if err != nil {
		return err
	}
	if o.bare {
		warnUnverified("--bare", key)
	}
	return runLink(ctx, config, report)
}

// linkStopSignals returns the signals that end a link in good order. SIGHUP is one of them,
// unless it is ignored, as under nohup.
func linkStopSignals() []os.Signal {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) {
		signals = append(signals, syscall.SIGHUP)
	}
	return signals
}

func runLink(ctx context.Context, config tunnel.Config, report *eventlog.Log) error {
	// A link may run for months on a small device, and makes little garbage.
	debug.SetGCPercent(25)
	log := startLinkLog(config, report)
	config.OnEvent = log.add
	stats, err := log.watch(ctx, config)
	err = withLinkCure(err)
	if err := cmp.Or(err, log.finish(stats, err)); err != nil {
		return err
	}
	if stats.Damaged {
		return errNegative
	}
	return nil
}

// openStandardStreams keeps the report off them, if an endpoint uses them.
func (o *linkOptions) openStandardStreams(files *fileSet) error {
	if o.wire.Kind != endpoint.Stdio && o.plain.Kind != endpoint.Stdio {
		return nil
	}
	if _, err := files.openInput(nil); err != nil {
		return err
	}
	_, err := files.openOutput(destination{})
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

// A lingerFlag is a tunnel.Config's Linger.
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
