package main

// The sender of files on a link.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/sssc/sssc/link"
	"github.com/sssc/sssc/transfer"
)

// A linkSender is a batchSender whose receiver confirms each file.
type linkSender struct{ *lastingLink }

func (s linkSender) send(ctx context.Context, batch *transfer.Batch) error {
	return s.run(ctx, func(conn *link.Conn) error {
		stopExpecting := s.hints.expectAnswer(conn, s.log.isPreparing)
		defer stopExpecting()
		return batch.Send(ctx, conn)
	})
}

// next keeps the link up while there is nothing to send. Otherwise a wrong key would show
// only with the first file, and a receiver would take the quiet for one.
func (s linkSender) next(ctx context.Context, watcher *transfer.Watcher) (*transfer.Batch, error) {
	var batch *transfer.Batch
	var watchErr error
	linkErr := s.run(ctx, func(conn *link.Conn) error {
		return whileQuiet(ctx, conn, func(ctx context.Context) {
			batch, watchErr = watcher.Next(ctx)
		})
	})
	if linkErr == io.EOF {
		return nil, errors.New("the other end has left")
	}
	return batch, cmp.Or(linkErr, watchErr)
}

// whileQuiet runs wait, whose context ends if the link breaks. It returns why that broke.
func whileQuiet(ctx context.Context, conn *link.Conn, wait func(context.Context)) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	ended := make(chan error)
	go func() {
		_, err := conn.Read(make([]byte, 1))
		cancel()
		ended <- err
	}()
	wait(ctx)
	conn.SetReadDeadline(time.Unix(1, 0))
	err := <-ended
	conn.SetReadDeadline(time.Time{})
	if err == nil {
		return fmt.Errorf("%w: it speaks first, which a receiver never does", transfer.ErrProtocol)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil
	}
	return err
}

func (s linkSender) finish(ctx context.Context) error {
	s.close(ctx)
	return nil
}

func (s linkSender) abandon(ctx context.Context) { s.close(ctx) }
