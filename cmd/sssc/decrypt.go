package main

import (
	"cmp"
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/oneway"
)

func init() { register(newDecryptCommand) }

var policies = map[string]sssc.Policy{"skip": sssc.Skip, "fill": sssc.Fill, "salvage": sssc.Salvage, "stop": sssc.Stop}

type decryptOptions struct {
	key             fromFlags
	to              destination
	policy          string
	report          reportFlags
	bare, follow    bool
	offset, length  sizeFlag
	stream          streamFlag
	wire            wireFlag
	idle, heartbeat timeFlag

	given func(flag string) bool
}

func newDecryptCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decrypt [-k KEYFILE | -i IDENTITY... | -p] [--on-damage POLICY] [-o OUT] [IN...]",
		Short: "Decrypt and repair, and say exactly what is lost",
		Long: `decrypt gives out every frame that verifies, rebuilds the others if the stream has
parity, and reports the ranges that are lost. It reads an archive, armor and base64
unasked. Several inputs are the parts or copies of one archive or stream, in any order.

It exits 0 if the stream was whole, or has parity and all of it came out; 3 after
any other damage; and 1 if nothing verified. --on-damage says what stands in the
output for a frame that is lost:

  skip     nothing
  fill     zeros, so that later bytes keep their offsets
  salvage  its unverified plaintext, so that a fault spoils about 48 bytes;
           it needs an aes or wlh key
  stop     the run ends there

--wire receives what encrypt --wire sends, and ends with the stream. An ENDPOINT is:
  udp-listen://HOST:PORT     with no HOST, on loopback only; also a multicast group
  serial:DEVICE?baud=115200
  tcp://HOST:PORT or tcp-listen://HOST:PORT
  -                          standard input`,
		GroupID: groupStreams,
		Example: `  sssc decrypt -k my.key -o backup.tar backup.tar.sssc
  sssc decrypt -k my.key -o backup.tar disc1.part disc2.part disc4.part disc5.part
  sssc decrypt -k my.key --on-damage fill --report lost.jsonl -o disk.img disk.sssc
  sssc decrypt -k my.key --offset 1GiB --length 1MiB -o part.img disk.sssc
  sssc decrypt -k my.key --wire udp-listen://0.0.0.0:9000 --idle 10s -o backup.tar
  sssc decrypt -k my.key --wire serial:/dev/ttyUSB0 --follow >> sensor.log`,
		Args: cobra.ArbitraryArgs,
	}
	flags := cmd.Flags()
	o := decryptOptions{policy: "skip", given: flags.Changed}
	o.key.add(cmd)
	o.to.addFlags(cmd)
	addChoiceFlag(cmd, &o.policy, "on-damage", "what stands for a frame that is lost", "skip", "fill", "salvage", "stop")
	flags.BoolVar(&o.bare, "bare", false, "read what encrypt --bare wrote; damage goes unnoticed")
	flags.BoolVar(&o.follow, "follow", false, "take up each new stream, for a sender that may start afresh")
	flags.Var(&o.stream, "stream", "choose the archive or stream whose id begins with these hex digits, as repair lists it")
	o.report.add(cmd)
	addProgressFlag(cmd)
	flags.Var(&o.offset, "offset", "begin at this byte of the plaintext")
	flags.Var(&o.length, "length", "give out at most this much of the plaintext")
	flags.Var(&o.wire, "wire", "receive the stream one way from an endpoint")
	flags.Var(&o.idle, "idle", "stop after this long without a frame, once one has come")
	flags.Var(&o.heartbeat, "heartbeat", "the sender's --heartbeat; say when frames stop for three times as long")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := cmp.Or(o.check(nil), o.checkWire(args), o.checkInputs(args)); err != nil {
			return err
		}
		return o.run(cmd.Context(), args)
	}
	return cmd
}

// check refuses flags that do not go together. With a nil key it leaves out what
// depends on the cipher.
func (o *decryptOptions) check(key *sssc.Key) error {
	opts := o.readerOptions()
	if err := opts.Check(key); err != nil {
		return explainOptions(err, o.advise)
	}
	if flag := firstGiven(o.given, "wire", "follow", "bare", "idle", "heartbeat"); o.stream != "" && flag != "" {
		return usagef("--stream searches stored inputs for one stream; leave out one of --stream and --%s", flag)
	}
	if flag := firstGiven(o.given, "idle", "heartbeat"); o.bare && flag != "" {
		return usagef("%s", bareCannotServe(flag))
	}
	heartbeat := time.Duration(o.heartbeat)
	if heartbeat != 0 && (heartbeat < sssc.MinHeartbeat || heartbeat > sssc.MaxHeartbeat) {
		return usagef("%s", heartbeatOutOfRange(o.heartbeat))
	}
	return nil
}

// checkInputs refuses several inputs where they cannot be parts or copies.
func (o *decryptOptions) checkInputs(args []string) error {
	if len(args) < 2 {
		return nil
	}
	if o.bare {
		return usagef("--bare has no frames by which to join several inputs; join them with cat")
	}
	last := args[len(args)-1]
	// Under -p it may be the passphrase, and is refused later without its name.
	if isAbsent(last) && !o.given("output") && !o.given("passphrase") {
		return usagef("there is no file %s to read; if that is to be the result, name an output with -o", fileName(last))
	}
	return nil
}

func (o *decryptOptions) readerOptions() sssc.ReaderOptions {
	opts := sssc.ReaderOptions{
		Bare:     o.bare,
		OnDamage: policies[o.policy],
		Follow:   o.follow,
		Range:    o.plaintextRange(),
		Idle:     time.Duration(o.idle),
	}
	if o.wire.isSet() {
		oneway.FitReader(&opts)
	}
	return opts
}

func (o *decryptOptions) run(ctx context.Context, args []string) error {
	var files fileSet
	defer files.close()
	if !o.readsFiles() {
		args = []string{o.wire.address}
	}
	key, err := o.key.loadInto(&files, args)
	if err != nil {
		return err
	}
	if err := o.check(key); err != nil {
		return err
	}
	var inputs []*input
	if o.readsFiles() {
		inputs, err = files.openStreams(args)
		if err != nil {
			return err
		}
	}
	// The output comes before a wire, so that no sender is taken up in vain.
	out, err := files.openOutput(o.to)
	if err != nil {
		return err
	}
	log := &damageLog{key: key, from: &o.key, opts: o.readerOptions(), heartbeat: time.Duration(o.heartbeat)}
	if o.readsFiles() {
		return o.decryptWithReport(&files, inputs, out, log)
	}
	in, wire, err := o.openWire(ctx, &files)
	if err != nil {
		return err
	}
	err = o.decryptWithReport(&files, []*input{in}, out, log)
	finishWire(wire, err)
	return err
}

func (o *decryptOptions) decryptWithReport(files *fileSet, inputs []*input, out *output, log *damageLog) error {
	isLive := o.wire.isSet() || o.follow || o.heartbeat != 0
	report, err := files.openReport(o.report, o.to.force, eventlog.Options{Timed: isLive})
	if err != nil {
		return err
	}
	log.report = report
	return o.decrypt(files, inputs, out, log)
}

// decrypt ends the report with a summary however the run ends.
func (o *decryptOptions) decrypt(files *fileSet, inputs []*input, out *output, log *damageLog) error {
	if log.opts.Bare {
		warnUnverified("--bare", log.key)
	} else if log.opts.OnDamage == sssc.Salvage {
		warnUnverified("--on-damage salvage", log.key)
	}
	log.begin(nameOfWhole(inputs), out)
	damaged, err := o.read(files, inputs, out, log)
	if err := out.commitWithReport(log.report, log.summary(), err); err != nil {
		return err
	}
	log.summarize(damaged)
	log.summarizeArchives()
	log.noteShortRange()
	if damaged {
		return errNegative
	}
	return nil
}

func (o *decryptOptions) read(files *fileSet, inputs []*input, out *output, log *damageLog) (damaged bool, err error) {
	if o.stream == "" {
		return readInputs(out, files, inputs, log)
	}
	chooser := search{files: files, inputs: inputs, stream: o.stream}
	if !out.terminal || wantsProgress {
		chooser.activity = log.activity()
	}
	return chooser.readChosen(out, log)
}
