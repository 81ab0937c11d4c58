package main

import (
	"cmp"
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/internal/wire/endpoint"
	"github.com/sssc/sssc/oneway"
	"github.com/sssc/sssc/transfer"
)

func init() { register(newSendCommand) }

type sendOptions struct {
	transferWire
	key         toFlags
	repair      shareFlag
	outage      timeFlag
	repeat      int
	watch, sent string
	force       bool
}

func newSendCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "send (-k KEYFILE | -r RECIPIENT...) --wire ENDPOINT [--one-way] (PATH... | --watch DIR)",
		Short: "Send files and folders, over a link or a one-way wire",
		Long: `send carries files and folders to sssc receive, with their names, times and
permissions. A file appears there only when it is whole.

On a link, both ends need the same key file. Either may start first. If one is
killed, run it again, and the copy goes on from where it was.

With --one-way nothing comes back, so the files go with parity. If too much is lost,
run the same command again: the passes add up.

An ENDPOINT is as for sssc link, or with --one-way as for sssc encrypt. send exits 0
if every file has arrived, or with --one-way was sent, and 3 if it names one that
has not. Symbolic links in a folder and devices are not sent, and count as such.
SIGUSR1 makes it say how it is doing.`,
		GroupID: groupStreams,
		Example: `  sssc send -k my.key --wire tcp://station.example:9000 photos notes.txt
  sssc send -k my.key --wire 'serial:/dev/ttyUSB0?baud=57600' firmware.bin
  sssc send -k my.key --wire udp://10.0.0.2:9000 --one-way --outage 10s backup.tar
  sssc send -k my.key --wire udp://10.0.0.2:9000 --one-way --watch out --sent done`,
	}
	var o sendOptions
	o.key.add(cmd)
	o.transferWire.add(cmd)
	flags := cmd.Flags()
	flags.Var(&o.repair, "repair", "the share of parity on a one-way wire, from 1% to 200% (default 15%)")
	flags.Var(&o.outage, "outage", "add parity, and slow a short transfer, to survive a one-way wire that is out this long")
	flags.IntVar(&o.repeat, "repeat", 1, "send each one-way transfer `N` times in all")
	flags.StringVar(&o.watch, "watch", "", "keep running, and send each file in `DIR` once it has stopped changing")
	flags.StringVar(&o.sent, "sent", "", "with --watch, move each file to `DIR` once it is sent")
	flags.BoolVar(&o.force, "force", false, "replace an existing report")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if err := o.check(cmd, paths); err != nil {
			return err
		}
		return o.run(cmd.Context(), paths)
	}
	return cmd
}

func (o *sendOptions) check(cmd *cobra.Command, paths []string) error {
	if err := o.transferWire.check(cmd, oneway.CheckSendAddress, "repair", "outage", "repeat"); err != nil {
		return err
	}
	given := cmd.Flags().Changed
	hasOwnRate := o.wire.Traits().Datagrams || o.wire.Kind == endpoint.Serial
	switch {
	case given("watch") && o.watch == "" || given("sent") && o.sent == "":
		return usagef("--watch and --sent need a folder's name, and got an empty one")
	case o.watch == "" && len(paths) == 0:
		return usagef("nothing to send; name files or folders, or give --watch DIR")
	case o.watch != "" && len(paths) > 0:
		return usagef("--watch and %s both say what to send; leave out one of them", text.Quote(paths[0]))
	case o.watch == "" && o.sent != "":
		return usagef("--sent moves the files of a watched folder; add --watch DIR")
	case o.repeat < 1 || o.repeat > 1000:
		return usagef("--repeat is %d; it must be from 1 to 1000", o.repeat)
	case o.outage != 0 && o.rate == 0 && !hasOwnRate:
		return usagef("--outage needs to know how fast the wire is; add --rate")
	}
	return nil
}

// A batchSender is a wire that is open for batches.
type batchSender interface {
	// next waits for a watcher's next batch, and looks after the wire meanwhile.
	next(context.Context, *transfer.Watcher) (*transfer.Batch, error)

	send(context.Context, *transfer.Batch) error

	// finish waits until all that was sent has left, and closes the wire.
	finish(context.Context) error

	// abandon closes the wire after a failure.
	abandon(context.Context)
}

func (o *sendOptions) run(ctx context.Context, paths []string) error {
	log := o.newLog("sent", o.watch != "")
	var files fileSet
	defer files.close()
	newKey, err := o.key.loadInto(&files)
	if err != nil {
		return err
	}
	if err := files.refuseStrayPassphrase(paths); err != nil {
		return err
	}
	if err := o.claimStandardStreams(&files, !o.oneWay, true); err != nil {
		return err
	}
	if err := files.protectSources(paths); err != nil {
		return err
	}
	key, err := newKey()
	if err != nil {
		return err
	}
	ctx, stop, err := log.start(ctx, &files, o.report, o.force)
	if err != nil {
		return err
	}
	defer stop()
	if o.watch != "" {
		return log.finish(o.sendWatched(ctx, key, log))
	}
	return log.finish(o.sendOnce(ctx, key, log, paths))
}

// protectSources keeps the report off the files that are named to be sent.
func (s *fileSet) protectSources(paths []string) error {
	for _, path := range paths {
		if path == "-" {
			return usagef("send needs files with names; for standard input use sssc link or sssc encrypt --wire")
		}
		info, err := os.Stat(path)
		if err != nil {
			return err
		}
		s.guard.ProtectInput(info)
	}
	return nil
}

func (o *sendOptions) sendOnce(ctx context.Context, key *sssc.Key, log *transferLog, paths []string) error {
	batch, err := transfer.NewBatch(ctx, paths, &transfer.BatchOptions{OnEvent: log.onEvent, OnProgress: log.onProgress})
	if err != nil {
		return err
	}
	wire, err := o.open(ctx, key, log)
	if err != nil {
		return err
	}
	verdict := wire.send(ctx, batch)
	if verdict != nil && !errors.Is(verdict, transfer.ErrIncomplete) {
		wire.abandon(ctx)
		return verdict
	}
	return cmp.Or(wire.finish(ctx), verdict)
}

// sendWatched runs until a signal comes, or the wire fails for good.
func (o *sendOptions) sendWatched(ctx context.Context, key *sssc.Key, log *transferLog) error {
	watcher, err := transfer.NewWatcher(o.watch, &transfer.WatchOptions{Sent: o.sent, OnEvent: log.onEvent, OnProgress: log.onProgress})
	if err != nil {
		return err
	}
	wire, err := o.open(ctx, key, log)
	if err != nil {
		return err
	}
	defer wire.abandon(ctx)
	var verdict error
	for {
		batch, err := wire.next(ctx, watcher)
		if ctx.Err() != nil {
			// A signal between two batches is how a watcher ends.
			return verdict
		}
		if err == nil {
			err = wire.send(ctx, batch)
		}
		if errors.Is(err, transfer.ErrIncomplete) {
			verdict = err
		} else if err != nil {
			return err
		}
		if err := watcher.Done(batch); err != nil {
			warnf("%v", err)
		}
	}
}

func (o *sendOptions) open(ctx context.Context, key *sssc.Key, log *transferLog) (batchSender, error) {
	if o.oneWay {
		return o.openOneWay(ctx, key)
	}
	l, err := o.openLink(ctx, key, log, "sssc receive")
	return linkSender{l}, err
}
