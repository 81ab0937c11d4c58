package main

import (
	"bytes"
	"context"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
)

func init() { register(newEncryptCommand) }

type encryptOptions struct {
	key         toFlags
	to          destination
	bare, armor bool
	archive     bool
	frame, span sizeFlag
	repair      shareFlag
	latency     latencyFlag
	heartbeat   timeFlag
	wire        wireFlag
	rate        rateFlag

	given func(flag string) bool
}

func newEncryptCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "encrypt (-k KEYFILE | -r RECIPIENT... | -R FILE... | -p) [--archive] [--repair SHARE] [-o OUT] [IN]",
		Short: "Encrypt a file or a live feed, so that it survives damage",
		Long: `encrypt cuts its input into authenticated frames, and encrypts them so that a
reader can find each by itself. Damage on the way then costs only the frames that
it touches, and decrypt says which. With --repair, decrypt rebuilds those frames.

--archive is for a file at rest. It spreads the parity over the whole file, so that
one long burst or a lost part is repaired, and verify and repair need no key.
--repair alone works in one pass, for a pipe, a tape or a wire.

Smaller frames lose less to each fault, and add more to the wire: 56 bytes each.
Under an aes or wlh key, a frame adds 104 if it holds 1 KiB or more, or has parity.
A frame ends early when the input pauses, unless there is parity and no --latency.

--wire sends the stream one way, and expects nothing back. An ENDPOINT is one of:
  udp://HOST:PORT            also a multicast group
  serial:DEVICE?baud=115200
  tcp://HOST:PORT or tcp-listen://HOST:PORT
  -                          standard output`,
		GroupID: groupStreams,
		Example: `  sssc encrypt -k my.key --archive -o backup.tar.sssc backup.tar
  sssc encrypt -R friends.txt --repair 30% --armor note.txt
  sssc encrypt -k my.key --repair 15% --wire udp://10.0.0.2:9000 backup.tar
  tail -f sensor.log | sssc encrypt -k my.key --wire serial:/dev/ttyUSB0`,
		Args: atMostOneFile,
	}
	flags := cmd.Flags()
	o := encryptOptions{frame: sssc.DefaultFrameSize, given: flags.Changed}
	o.key.add(cmd)
	o.to.addFlags(cmd)
	flags.BoolVar(&o.bare, "bare", false, "no frames and no authentication: only 48 bytes more than the input; needs an aes or wlh key")
	flags.BoolVar(&o.archive, "archive", false, "write the archive form, with 10% parity unless --repair says otherwise")
	flags.Var(&o.frame, "frame", "the most that a frame holds, from 16 bytes to 1MiB")
	flags.Var(&o.repair, "repair", "add parity, as a share of the input from 1% to 200%, so that lost frames are rebuilt")
	flags.Var(&o.span, "span", "the input in one group of parity, from 1KiB to 128MiB (default 16MiB)")
	flags.Var(&o.latency, "latency", "send each byte and its parity within this time, or off (default 1s from a feed to a --wire)")
	flags.Var(&o.heartbeat, "heartbeat", "send a frame at least this often, so that the receiver can tell a dead sender from a quiet one")
	addArmorFlag(cmd, &o.armor)
	flags.Var(&o.wire, "wire", "send the stream one way to an endpoint")
	flags.Var(&o.rate, "rate", "the pace of --wire, as bytes a second or as in 100Mbit (default 50Mbit on UDP)")
	addProgressFlag(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := o.check(nil); err != nil {
			return err
		}
		if err := o.checkWire(); err != nil {
			return err
		}
		return o.run(cmd.Context(), args)
	}
	return cmd
}

func addArmorFlag(cmd *cobra.Command, value *bool) {
	cmd.Flags().BoolVarP(value, "armor", "a", false, "write lines of text, for mail, chat or a terminal")
}

// check refuses flags that do not go together. With a nil key it leaves out what
// depends on the cipher.
func (o *encryptOptions) check(key *sssc.Key) error {
	if err := o.checkArchive(); err != nil {
		return err
	}
	opts := o.writerOptions()
	if err := opts.Check(key); err != nil {
		return explainOptions(err, o.advise)
	}
	if o.bare && o.wire.isSet() {
		return usagef("%s", bareTakesNo("wire"))
	}
	if o.bare && o.armor {
		return usagef("--bare has no frames, and decrypt tells armor by its frames; leave out one of --bare and --armor")
	}
	return nil
}

func (o *encryptOptions) checkArchive() error {
	other := firstGiven(o.given, "span", "latency", "heartbeat", "wire")
	if o.armor {
		other = "armor"
	} else if o.bare {
		other = "bare"
	}
	if o.archive && other != "" {
		return errArchiveTakesNo(other)
	}
	return nil
}

// firstGiven returns the first of some flags that is on the command line, or "".
func firstGiven(given func(flag string) bool, flags ...string) string {
	for _, flag := range flags {
		if given(flag) {
			return flag
		}
	}
	return ""
}

func (o *encryptOptions) run(ctx context.Context, args []string) error {
	if err := checkInputNames(args, o.key.paths()...); err != nil {
		return err
	}
	var files fileSet
	defer files.close()
	newKey, err := o.key.loadInto(&files)
	if err != nil {
		return err
	}
	in, err := files.openInput(args)
	if err != nil {
		return err
	}
	opts := o.writerOptions()
	var out *output
	if o.wire.isSet() {
		out, err = o.openWire(ctx, &files, in, &opts)
	} else {
		o.to.ciphertext = !o.armor
		out, err = files.openOutput(o.to)
	}
	if err != nil {
		return err
	}
	key, err := newKey()
	if err != nil {
		return err
	}
	return o.encrypt(key, opts, in, out)
}

func (o *encryptOptions) encrypt(key *sssc.Key, opts sssc.WriterOptions, in *input, out *output) error {
	if err := o.check(key); err != nil {
		return err
	}
	if o.bare {
		warnUnverified("--bare", key)
	}
	// prepareInput may read the start of a pipe, which counts as progress too.
	in.showProgress("encrypting", out)
	plaintext, err := o.prepareInput(in, &opts)
	if err != nil {
		return err
	}
	w, err := o.newWriter(out, key, opts)
	if err != nil {
		return err
	}
	defer w.discard()
	if opts.Latency == 0 && !o.wire.isSet() {
		in.widenPipesForBulk(out)
	}
	// After a failure there is no Close, so the stream reads as truncated.
	if _, err := w.ReadFrom(plaintext); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	if err := out.commit(); err != nil {
		return err
	}
	if o.archive {
		notef("the archive %s", describeNewArchive(w.archive.Report()))
	}
	return nil
}

// prepareInput returns the plaintext to encrypt, and fits the frames to it if it is short.
func (o *encryptOptions) prepareInput(in *input, opts *sssc.WriterOptions) (io.Reader, error) {
	if o.archive {
		return patientReader{in}, nil
	}
	if in.IsStored() {
		opts.FitLength(in.size)
		return in, nil
	}
	if opts.Repair == 0 || opts.Latency != 0 || opts.Heartbeat != 0 || opts.FrameSize != 0 {
		return in, nil
	}
	// Such a stream sends nothing at a pause, so waiting to see whether it ends delays nothing.
	start, err := io.ReadAll(io.LimitReader(in, sssc.ShortLength))
	if err != nil {
		return nil, err
	}
	opts.FitLength(int64(len(start)))
	if len(start) < sssc.ShortLength {
		// A terminal would wait for a second end.
		return bytes.NewReader(start), nil
	}
	return io.MultiReader(bytes.NewReader(start), in), nil
}

func (o *encryptOptions) newWriter(out *output, key *sssc.Key, opts sssc.WriterOptions) (streamWriter, error) {
	if o.archive {
		return newArchiveWriter(out, key, opts)
	}
	return newStreamWriter(out, key, opts, o.armor)
}

func (o *encryptOptions) writerOptions() sssc.WriterOptions {
	opts := sssc.WriterOptions{
		Bare:      o.bare,
		Repair:    float64(o.repair),
		Latency:   time.Duration(o.latency),
		Lines:     o.latency != 0,
		Heartbeat: time.Duration(o.heartbeat),
	}
	if o.given("frame") {
		opts.FrameSize = o.frame.asOption()
	}
	if o.given("span") {
		opts.Span = o.span.asOption()
	}
	return opts
}
