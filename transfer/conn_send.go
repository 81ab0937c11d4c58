package transfer

import (
	"bufio"
	"context"
	"crypto/sha256"
	"hash"
	"net"
	"sync"

	"github.com/sssc/sssc/transfer/internal/manifest"
	"github.com/sssc/sssc/transfer/internal/source"
)

// Send sends the batch to a peer that runs [Folder.Receive]. It takes at most three round
// trips, however many files there are, and leaves out what the receiver has already.
//
// It returns nil only if the receiver has confirmed every file, and [ErrIncomplete] if
// some were refused or could not be read. After either, the connection can carry
// another batch. After any other error, close it; Send on a new one then resumes.
func (b *Batch) Send(ctx context.Context, conn net.Conn) error {
	defer b.observer.progress(Progress{})
	if err := b.hash(ctx); err != nil {
		return err
	}
	s := &connSender{
		batch:    b,
		list:     b.list(),
		listWish: make(chan reply, 1),
		in:       messageReader{bufio.NewReader(conn)},
		out:      messageWriter{bufio.NewWriterSize(conn, chunkSize)},
		buffer:   make([]byte, chunkSize),
		requests: make(chan []request, 1),
	}
	return whileAlive(ctx, conn, func() error {
		// Replies are read while files are written, or each end could wait for the other.
		var firstErr error
		var once sync.Once
		stopOn := func(err error) {
			if err != nil {
				once.Do(func() { firstErr = err })
				interrupt(conn)
			}
		}
		var writing sync.WaitGroup
		writing.Go(func() { stopOn(s.write(ctx)) })
		stopOn(s.read())
		close(s.listWish)
		close(s.requests)
		writing.Wait()
		if firstErr != nil {
			return firstErr
		}
		return b.verdict()
	})
}

// A connSender is the sending end of one exchange. One goroutine writes and one reads.
type connSender struct {
	batch *Batch
	list  []byte

	// Each goes from the reader to the writer, at most once.
	listWish chan reply
	requests chan []request

	in messageReader

	out      messageWriter
	buffer   []byte
	progress Progress
}

// A request is the receiver's wish for a file.
type request struct {
	index int
	reply
}

func (s *connSender) read() error {
	if err := s.in.greeting(receiverGreeting); err != nil {
		return err
	}
	if err := s.readListWish(); err != nil {
		return err
	}
	var requests []request
	answer := runReader{in: s.in}
	for index, item := range s.batch.items {
		r, err := answer.next(item.Kind, len(s.batch.items)-index)
		if err != nil {
			return err
		}
		if r.kind == replyEnd || r.asksForData() && (item.Kind != manifest.File || r.held > item.Size) {
			return protocolError("its reply does not fit the list")
		}
		if r.asksForData() {
			requests = append(requests, request{index, r})
		} else if item.Kind != manifest.Unsent {
			s.batch.settle(index, r.outcome)
		}
	}
	s.requests <- requests

	for _, request := range requests {
		r, err := s.in.reply()
		if err != nil {
			return err
		}
		if r.kind == replyEnd || r.asksForData() {
			return protocolError("it did not say what became of a file")
		}
		s.batch.settle(request.index, r.outcome)
	}
	last, err := s.in.reply()
	if err == nil && last.kind != replyEnd {
		return protocolError("it sent too many replies")
	}
	return err
}

func (s *connSender) write(ctx context.Context) error {
	if err := s.writeList(); err != nil {
		return err
	}
	requests := <-s.requests
	for _, r := range requests {
		s.progress.Total += s.batch.items[r.index].Size - r.held
	}
	for _, r := range requests {
		if err := s.writeFile(ctx, s.batch.items[r.index], r.reply); err != nil {
			return err
		}
	}
	return s.out.Flush()
}

// writeFile returns only the errors of the connection. A failure of the source goes
// to the receiver, and comes back in its reply.
func (s *connSender) writeFile(ctx context.Context, item *source.Item, wish reply) error {
	file, err := item.Open()
	if err != nil {
		s.out.number(0)
		s.endFile(err)
		return nil
	}
	defer file.Close()
	s.progress.Name = item.Name
	hash := sha256.New()
	offset := int64(0)
	if s.startsWith(ctx, file, wish, hash) {
		offset = wish.held
	} else {
		hash.Reset()
		s.progress.Total += wish.held
	}
	if ctx.Err() != nil {
		// The comparison was cut short, which is no reason for the receiver to start again.
		return ctx.Err()
	}
	s.out.number(offset)
	for offset < item.Size {
		chunk := s.buffer[:min(chunkSize, item.Size-offset)]
		if err := file.Fill(chunk, offset); err != nil {
			s.endFile(err)
			return nil
		}
		hash.Write(chunk)
		s.out.number(int64(len(chunk)))
		if err := s.writeChunk(chunk); err != nil {
			return err
		}
		offset += int64(len(chunk))
	}
	if [sha256.Size]byte(hash.Sum(nil)) != item.Sum {
		s.endFile(source.ErrChanged)
		return nil
	}
	s.endFile(nil)
	return nil
}

// writeChunk writes a chunk. At the start of a transfer it does so in small steps, so
// that progress moves on a slow line too.
func (s *connSender) writeChunk(chunk []byte) error {
	const smallStep = 2 << 10
	for len(chunk) > 0 {
		step := min(int64(len(chunk)), max(smallStep, s.progress.Done/256))
		if _, err := s.out.Write(chunk[:step]); err != nil {
			return err
		}
		if s.out.Buffered() >= smallStep {
			if err := s.out.Flush(); err != nil {
				return err
			}
		}
		chunk = chunk[step:]
		s.progress.Done += step
		s.batch.observer.progress(s.progress)
	}
	return nil
}

// startsWith reports whether a file begins with what the receiver holds, and hashes
// that much. After a loss of power the receiver may hold bytes that were never sent.
func (s *connSender) startsWith(ctx context.Context, file *source.File, wish reply, hash hash.Hash) bool {
	for offset := int64(0); offset < wish.held && ctx.Err() == nil; offset += chunkSize {
		chunk := s.buffer[:min(chunkSize, wish.held-offset)]
		if err := file.Fill(chunk, offset); err != nil {
			return false
		}
		hash.Write(chunk)
	}
	return [sha256.Size]byte(hash.Sum(nil)) == wish.heldSum
}

// endFile ends a file's chunks, with the reason if it could not be sent.
func (s *connSender) endFile(problem error) {
	s.out.number(0)
	if problem == nil {
		s.out.text("")
	} else {
		s.out.text(failure(problem).reason)
	}
}
