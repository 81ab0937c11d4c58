package main

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/link"
	"github.com/sssc/sssc/oneway"
	"github.com/sssc/sssc/transfer"
)

func init() { register(newReceiveCommand) }

type receiveOptions struct {
	transferWire
	key           fromFlags
	idle          timeFlag
	keepFree      sizeFlag
	follow, force bool
}

func newReceiveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "receive (-k KEYFILE | -i IDENTITY...) --wire ENDPOINT [--one-way] [--follow] DIR",
		Short: "Receive files and folders from sssc send",
		Long: `receive puts what sssc send sends into a folder. A file appears under its name only
when it is whole, checked against the sender's SHA-256, and synced. Until then it
lies in the hidden folder .sssc-partial, from which a later run goes on.

Nothing is written outside the folder. A file that is there already is left alone,
and if the new one differs, that gets a numbered name, as in report.1.txt.

On a one-way wire a recording looks like a live sender, so with --force it can put
back an old version of a file. With -i, anyone who has the public key can send files.

An ENDPOINT is as for sssc link, or with --one-way as for sssc decrypt. receive exits
0 if every file has arrived, and 3 if it names one that has not. SIGUSR1 makes it
say how it is doing.`,
		GroupID: groupStreams,
		Example: `  sssc receive -k my.key --wire tcp-listen://0.0.0.0:9000 inbox
  sssc receive -k my.key --wire 'serial:/dev/ttyUSB0?baud=57600' inbox
  sssc receive -k my.key --wire udp-listen://0.0.0.0:9000 --one-way --follow inbox`,
	}
	o := receiveOptions{keepFree: 64 << 20}
	o.key.add(cmd)
	o.transferWire.add(cmd)
	flags := cmd.Flags()
	flags.Var(&o.idle, "idle", "on a one-way wire, stop after this long without a piece, once one has come")
	flags.BoolVar(&o.follow, "follow", false, "keep receiving, and do not end with the sender's last file")
	flags.BoolVar(&o.force, "force", false, "replace a file that differs, and an existing report")
	flags.Var(&o.keepFree, "keep-free", "refuse what would leave less of the disk free than this")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := o.check(cmd, args); err != nil {
			return err
		}
		return o.run(cmd.Context(), args[0])
	}
	return cmd
}

func (o *receiveOptions) check(cmd *cobra.Command, args []string) error {
	if err := o.transferWire.check(cmd, oneway.CheckReceiveAddress, "idle"); err != nil {
		return err
	}
	if len(args) != 1 || args[0] == "" || args[0] == "-" {
		return usagef("name the one folder that the files go into, such as . for this one")
	}
	if o.oneWay && o.rate != 0 {
		return usagef("a one-way receiver sends nothing; give --rate to send")
	}
	return nil
}

func (o *receiveOptions) run(ctx context.Context, dir string) error {
	log := o.newLog("received", o.follow)
	var files fileSet
	defer files.close()
	key, err := o.key.loadInto(&files, []string{o.wire.address})
	if err != nil {
		return err
	}
	if err := o.claimStandardStreams(&files, true, !o.oneWay); err != nil {
		return err
	}
	ctx, stop, err := log.start(ctx, &files, o.report, o.force)
	if err != nil {
		return err
	}
	defer stop()
	folder, err := transfer.OpenFolder(dir, &transfer.FolderOptions{
		Force:      o.force,
		KeepFree:   cmp.Or(int64(o.keepFree), -1), // 0 would mean the default
		OnEvent:    log.onEvent,
		OnProgress: log.onProgress,
	})
	if err != nil {
		return log.finish(err)
	}
	defer folder.Close()
	if o.oneWay {
		return log.finish(o.receiveOneWay(ctx, key, folder))
	}
	return log.finish(o.receiveOnLink(ctx, key, folder, log))
}

func (o *receiveOptions) receiveOnLink(ctx context.Context, key *sssc.Key, folder *transfer.Folder, log *transferLog) error {
	l, err := o.openLink(ctx, key, log, "sssc send")
	if err != nil {
		return err
	}
	defer l.close(ctx)
	if o.follow {
		return receiveBatches(ctx, l, folder, log)
	}
	err = l.run(ctx, func(conn *link.Conn) error {
		stopExpecting := l.hints.expectAnswer(conn, log.isPreparing)
		defer stopExpecting()
		return folder.Receive(ctx, conn)
	})
	if err == io.EOF {
		return errors.New("the other end has left without sending anything")
	}
	return err
}

// receiveBatches runs until a signal comes, or the wire fails for good.
func receiveBatches(ctx context.Context, l *lastingLink, folder *transfer.Folder, log *transferLog) error {
	var verdict error
	for {
		err := l.run(ctx, func(conn *link.Conn) error { return folder.Receive(ctx, conn) })
		if err == nil || errors.Is(err, transfer.ErrIncomplete) {
			log.endStep()
		}
		switch {
		case errors.Is(err, transfer.ErrIncomplete):
			verdict = err
		case errors.Is(err, transfer.ErrProtocol) && !l.isOnce:
			// One confused peer must not end a receiver that runs for weeks.
			warnf("%v", err)
			verdict = transfer.ErrIncomplete
		case ctx.Err() != nil && log.isMidway():
			return err
		case ctx.Err() != nil || err == io.EOF:
			return verdict
		case err != nil:
			return err
		}
	}
}
