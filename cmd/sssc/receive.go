package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/text"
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
0 if every file has arrived, and 3 if it names one that has not.`,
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
	var files fileSet
	defer files.close()
	key, err := o.key.loadInto(&files, []string{o.wire.address})
	if err != nil {
		return err
	}
	if err := o.claimStandardStreams(&files, true, !o.oneWay); err != nil {
		return err
	}
	ctx, log, stop, err := startTransferLog(ctx, &files, o.report, o.force)
	if err != nil {
		return err
	}
	defer stop()
	log.verb = "received"
	log.namesEach = o.follow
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
	l, err := o.openLink(ctx, key)
	if err != nil {
		return err
	}
	defer l.close(ctx)
	var verdict error
	for {
		err := l.run(ctx, func(conn *link.Conn) error { return folder.Receive(ctx, conn) })
		if !o.follow {
			if err == io.EOF {
				return errors.New("the other end has left without sending anything")
			}
			return err
		}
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

func (o *receiveOptions) receiveOneWay(ctx context.Context, key *sssc.Key, folder *transfer.Folder) error {
	wire, err := oneway.OpenInput(ctx, o.wire.address)
	if err != nil {
		return err
	}
	defer wire.Close()
	if o.wire.Traits().Listens {
		notef("listening on %s", wire.Address())
	}
	wire.OnHint(warnOfWire)
	// Each run of a sender is a stream of its own, and the pieces of all of them add up.
	stream, err := sssc.NewReader(wire, key, &sssc.ReaderOptions{Follow: true})
	if err != nil {
		return err
	}
	pieces := &pieceStream{Reader: stream, ctx: ctx}
	err = folder.ReceiveOneWay(ctx, pieces, &transfer.ReceiveOptions{Follow: o.follow, Idle: time.Duration(o.idle)})
	switch {
	case errors.Is(err, sssc.ErrNoStream):
		name := text.Quote(wire.Address())
		return cmp.Or(o.key.explainNoStream(name, err), fmt.Errorf("%s: nothing has come that opens with this key", name))
	case errors.Is(err, transfer.ErrIncomplete) && ctx.Err() == nil:
		notef("what has come is kept, so run both ends again and the passes add up")
		finishWire(wire, errNegative)
	case err == nil && !o.follow:
		// The stream's last frame is still to come, and a sender on TCP would fail
		// if this end had hung up.
		timeout := time.AfterFunc(goodbyeTime, func() { wire.Close() })
		defer timeout.Stop()
		wire.Finish()
	}
	return err
}

// A pieceStream is the plaintext of a one-way wire. Its gaps are no error, since the
// transfer's own parity deals with them.
type pieceStream struct {
	*sssc.Reader
	ctx context.Context
}

func (s *pieceStream) Read(p []byte) (int, error) {
	n, err := s.Reader.Read(p)
	if errors.Is(err, sssc.ErrDamaged) || err != nil && s.ctx.Err() != nil {
		return n, io.EOF
	}
	return n, err
}
