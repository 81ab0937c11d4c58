package transfer

// The list on a connection. A long one takes minutes on a serial line, so it resumes as a
// file does, and a copy that is run again does not pay for it twice.

import (
	"crypto/sha256"

	"github.com/sssc/sssc/transfer/internal/manifest"
)

// maxShortList is the longest list that is sent unasked, which saves a round trip.
const maxShortList = 1024

// writeList sends what the receiver lacks of the list. If reading has failed, it stops
// early with no error of its own.
func (s *connSender) writeList() error {
	s.out.WriteString(senderGreeting)
	s.out.number(int64(len(s.list)))
	if len(s.list) <= maxShortList {
		s.out.Write(s.list)
		return s.out.Flush()
	}
	sum := sha256.Sum256(s.list)
	s.out.Write(sum[:])
	if err := s.out.Flush(); err != nil {
		return err
	}
	wish, ok := <-s.listWish
	if !ok {
		return nil
	}
	offset := int64(0)
	if sha256.Sum256(s.list[:wish.held]) == wish.heldSum {
		offset = wish.held
	}
	s.out.number(offset)
	s.out.Write(s.list[offset:])
	return s.out.Flush()
}

// readListWish tells writeList how much of a long list the receiver has.
func (s *connSender) readListWish() error {
	if len(s.list) <= maxShortList {
		return nil
	}
	wish, err := s.in.reply()
	if err != nil {
		return err
	}
	if !wish.asksForData() || wish.held > int64(len(s.list)) {
		return protocolError("it did not ask for the list")
	}
	s.listWish <- wish
	return nil
}

// readList also starts the receiver's side of the conversation.
func (r *connReceiver) readList() ([]byte, error) {
	if err := r.in.greeting(senderGreeting); err != nil {
		return nil, err
	}
	length, err := r.in.number(manifest.MaxLength)
	if err != nil {
		return nil, err
	}
	r.out.WriteString(receiverGreeting)
	if length > maxShortList {
		return r.readLongList(length)
	}
	list := make([]byte, length)
	return list, r.in.fill(list)
}

func (r *connReceiver) readLongList(length int64) ([]byte, error) {
	var sum [sha256.Size]byte
	if err := r.in.fill(sum[:]); err != nil {
		return nil, err
	}
	var list []byte
	r.keptList, list = r.disk.OpenList(length, sum)
	wish := reply{kind: replyWant}
	if len(list) > 0 {
		wish = reply{kind: replyResume, held: int64(len(list)), heldSum: sha256.Sum256(list)}
	}
	r.out.reply(wish)
	if err := r.out.Flush(); err != nil {
		return nil, err
	}

	offset, err := r.in.number(length)
	if err != nil {
		return nil, err
	}
	if offset != 0 && offset != wish.held {
		return nil, protocolError("it resumes the list at the wrong place")
	}
	if offset == 0 {
		list = nil
		r.keptList.Restart()
	}
	// Memory is taken as the bytes come, and not on the word of the length.
	for int64(len(list)) < length {
		n, err := r.in.Read(r.buffer[:min(length-int64(len(list)), chunkSize)])
		if err != nil {
			return nil, unexpectedEnd(err)
		}
		list = append(list, r.buffer[:n]...)
		r.keptList.Add(r.buffer[:n])
	}
	if sha256.Sum256(list) != sum {
		r.keptList.Discard()
		return nil, protocolError("its list does not match its hash")
	}
	return list, nil
}
