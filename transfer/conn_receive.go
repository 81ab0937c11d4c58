package transfer

import (
	"bufio"
	"context"
	"crypto/sha256"
	"errors"
	"net"

	"github.com/sssc/sssc/transfer/internal/folder"
	"github.com/sssc/sssc/transfer/internal/manifest"
)

// Receive takes one batch from a peer that runs [Batch.Send].
//
// It returns nil only if every file of the batch is in the folder, and [ErrIncomplete]
// if some are not. After either, the connection can carry another batch. It returns
// [io.EOF] if the connection ends before a batch has begun. After any other error,
// close the connection; Receive on a new one then resumes, in this process or a later one.
func (f *Folder) Receive(ctx context.Context, conn net.Conn) error {
	r := &connReceiver{
		Folder:   f,
		delivery: f.disk.NewDelivery(),
		in:       messageReader{bufio.NewReaderSize(conn, chunkSize)},
		out:      messageWriter{bufio.NewWriter(conn)},
		resumed:  make(map[int]*folder.Part),
		buffer:   make([]byte, chunkSize),
	}
	defer func() {
		for _, part := range r.resumed {
			part.Close()
		}
		r.keptList.Close()
	}()
	defer f.observer.progress(Progress{})
	return whileAlive(ctx, conn, func() error { return r.run(ctx) })
}

// repliesAtOnce is how many bytes of replies are worth a write of their own. Each
// write costs a frame on the line, which on a half-duplex one is taken from the files.
const repliesAtOnce = 64

// listFates are what the user was told of the entries of one list. A copy that resumes
// goes through all of them again, and should not report each a second time.
type listFates struct {
	listSum [sha256.Size]byte
	fates   []fate
}

// A connReceiver is the receiving end of one exchange.
type connReceiver struct {
	*Folder
	delivery *folder.Delivery
	in       messageReader
	out      messageWriter
	buffer   []byte

	keptList   folder.List
	entries    []manifest.Entry
	resumed    map[int]*folder.Part // by entry, until its turn comes
	progress   Progress
	unreported int64 // bytes of files whose replies are not sent yet
	hasFailure bool
}

func (r *connReceiver) run(ctx context.Context) error {
	if err := r.readEntries(); err != nil {
		return err
	}
	wanted, err := r.answerList(ctx)
	if err != nil {
		return err
	}
	for _, index := range wanted {
		result, err := r.readFile(index)
		if err != nil {
			return err
		}
		r.settle(index, result)
		r.out.reply(replyOf(result))
		r.unreported += r.entries[index].Size
		if r.out.Buffered() < repliesAtOnce && r.unreported < chunkSize {
			continue
		}
		r.unreported = 0
		if err := r.out.Flush(); err != nil {
			return err
		}
	}
	r.delivery.DateFolders(r.entries)
	r.out.reply(reply{kind: replyEnd})
	if err := r.out.Flush(); err != nil {
		return err
	}
	r.unended = listFates{}
	r.keptList.Discard()
	if r.hasFailure {
		return ErrIncomplete
	}
	return nil
}

func (r *connReceiver) readEntries() error {
	if _, err := r.in.Peek(1); err != nil {
		return err
	}
	list, err := r.readList()
	if err != nil {
		return err
	}
	r.entries, err = manifest.Decode(list)
	if err != nil {
		return protocolError("%v", err)
	}
	sum := sha256.Sum256(list)
	if sum != r.unended.listSum {
		r.unended = listFates{sum, make([]fate, len(r.entries))}
	}
	return nil
}

// answerList replies to every entry, and returns the indexes of the files to come.
func (r *connReceiver) answerList(ctx context.Context) (wanted []int, err error) {
	// If the old parts cannot be listed, the files are sent from their start.
	resumable, _ := r.disk.Resumable(r.entries)
	replies := runWriter{out: r.out}
	for index, e := range r.entries {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		answer := r.answer(index, resumable[index])
		replies.add(e.Kind, answer)
		if !answer.asksForData() {
			r.settle(index, answer.outcome)
			continue
		}
		r.progress.Total += e.Size - answer.held
		wanted = append(wanted, index)
	}
	replies.endRun()
	return wanted, r.out.Flush()
}

func (r *connReceiver) answer(index int, isResumable bool) reply {
	e := r.entries[index]
	if e.Kind == manifest.Unsent {
		return replyOf(failure(errUnsent))
	}
	if e.Kind == manifest.Folder {
		return replyOf(outcomeOf(e, folder.Place{Name: e.Name}, r.delivery.MakeFolder(e)))
	}
	place, err := r.delivery.Find(e)
	if err != nil || place.Existed {
		return replyOf(outcomeOf(e, place, err))
	}
	answer := reply{kind: replyWant}
	if isResumable {
		part, err := r.disk.OpenPart(e)
		if err != nil {
			return replyOf(failure(err))
		}
		r.resumed[index] = part
		answer = reply{kind: replyResume, held: part.Length(), heldSum: part.Sum()}
	}
	if err := r.disk.CheckRoom(e.Size - answer.held); err != nil {
		return replyOf(failure(err))
	}
	return answer
}

func (r *connReceiver) settle(index int, result outcome) {
	r.hasFailure = r.hasFailure || result.failed
	isNews := r.unended.fates[index].change(result)
	// A file that a consumer took away during a break has been stored a second time.
	isStored := !result.failed && !result.existed
	if isNews || isStored {
		r.observer.report(r.entries[index], result, 0)
	}
}

// readFile takes a file off the connection, and returns only the connection's errors.
// If the disk fails, it reads the file to its end all the same, to reach the next one.
func (r *connReceiver) readFile(index int) (outcome, error) {
	e := r.entries[index]
	offset, err := r.in.number(e.Size)
	if err != nil {
		return outcome{}, err
	}
	part, diskErr := r.openPart(index, offset)
	if errors.Is(diskErr, ErrProtocol) {
		return outcome{}, diskErr
	}
	r.progress.Name = e.Name
	senderProblem, err := r.readChunks(e.Size-offset, func(data []byte) {
		if diskErr == nil {
			_, diskErr = part.Write(data)
		}
	})
	switch {
	case part == nil:
		return failure(diskErr), err
	case err != nil:
		part.Close()
		return outcome{}, err
	case diskErr != nil:
		// On a full disk, this gives the other files a chance.
		part.Discard()
		return failure(diskErr), nil
	case senderProblem != "":
		part.Discard()
		return outcome{failed: true, reason: senderProblem}, nil
	}
	place, err := r.delivery.Deliver(part)
	return outcomeOf(e, place, err), nil
}

// openPart returns the part of a file, ready for the bytes from an offset on.
func (r *connReceiver) openPart(index int, offset int64) (*folder.Part, error) {
	e := r.entries[index]
	part := r.resumed[index]
	if offset != 0 && (part == nil || offset != part.Length()) {
		return nil, protocolError("it resumes a file at the wrong place")
	}
	delete(r.resumed, index)
	if part == nil {
		opened, err := r.disk.OpenPart(e)
		if err != nil {
			return nil, err
		}
		part = opened
	} else if offset == 0 {
		r.progress.Total += part.Length()
	}
	if offset == 0 {
		if err := part.Restart(); err != nil {
			return part, err
		}
	}
	return part, r.disk.CheckRoom(e.Size - offset)
}

// readChunks passes on a file's bytes as soon as they come, so that a kill loses none
// of them. It returns the sender's reason if that has given the file up.
func (r *connReceiver) readChunks(left int64, take func([]byte)) (senderProblem string, err error) {
	for {
		length, err := r.in.number(left)
		if err != nil {
			return "", err
		}
		if length == 0 {
			return r.in.text()
		}
		left -= length
		for length > 0 {
			n, err := r.in.Read(r.buffer[:min(length, chunkSize)])
			if err != nil {
				return "", unexpectedEnd(err)
			}
			take(r.buffer[:n])
			length -= int64(n)
			r.progress.Done += int64(n)
			r.observer.progress(r.progress)
		}
	}
}
