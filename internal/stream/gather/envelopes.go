package gather

import (
	"cmp"
	"fmt"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/frame"
)

const (
	// maxWaiting bounds the envelopes whose keys wait for their search, in bytes.
	// There may be any number of keys: they are then searched under in batches.
	maxWaiting = 16 << 20

	// afterLastCopy is more wire than a stream has after its last copy of the
	// envelope, which is a voucher and the final frame.
	afterLastCopy = 1 << 10
)

// An openedKey is a key from an envelope, with the stretch from the first copy of
// that to the last. A stream that is whole, and in one piece, lies there.
type openedKey struct {
	key    *keys.Key
	copies stretch
}

// A keyBatch is the keys that wait for their search.
type keyBatch struct {
	keys   []*openedKey
	byName map[frame.ID]*openedKey
	size   int
}

// add notes a piece of an envelope that has opened.
func (b *keyBatch) add(key *keys.Key, piece finding, asGiven stretch) {
	opened := b.byName[piece.Stream]
	if opened == nil {
		// The envelope opens at its last piece, so the copy begins with its others.
		opened = &openedKey{key: key, copies: stretch{from: startOfCopy(piece)}}
		if b.byName == nil {
			b.byName = map[frame.ID]*openedKey{}
		}
		b.byName[piece.Stream] = opened
		b.keys = append(b.keys, opened)
		b.size += len(key.Envelope())
	}
	// A piece in the mirror says nothing of where the stream lies in the files as given.
	if piece.end <= asGiven.to {
		opened.copies.to = piece.end
	}
}

// startOfCopy returns where the copy of an envelope begins, given one of its pieces.
func startOfCopy(piece finding) int64 {
	earlierPieces := int64(piece.Offset / envelope.PieceSize)
	return piece.WireOffset - earlierPieces*(envelope.PieceSize+frame.TrailerSize)
}

// searchUnderEnvelopes reads the files through for envelopes, and searches under
// the key of each that opens.
func (s *Survey) searchUnderEnvelopes(opener *envelope.Opener) error {
	public, err := envelope.PublicCodec()
	if err != nil {
		return err
	}
	var batch keyBatch
	var searchErr error
	err = s.scanAll(public, 8, func(piece finding) {
		if key := opener.Add(piece.Frame); key != nil {
			batch.add(key, piece, s.inputs.asGiven())
			s.inputs.addFilesOf(stretch{startOfCopy(piece), piece.end}, s.withEnvelope)
		}
		if batch.size > maxWaiting {
			searchErr = cmp.Or(searchErr, s.searchUnderBatch(batch))
			batch = keyBatch{}
		}
	})
	if err := cmp.Or(err, searchErr); err != nil {
		return err
	}
	if _, ok := opener.TakeUntried(); ok {
		s.Limit = fmt.Errorf("some streams were not tried: %w", opener.Err())
	}
	return s.searchUnderBatch(batch)
}

func (s *Survey) searchUnderBatch(batch keyBatch) error {
	for _, opened := range batch.keys {
		likely := stretch{opened.copies.from, opened.copies.to + afterLastCopy}
		if err := s.searchNear(opened.key, likely.within(s.inputs.asGiven())); err != nil {
			return err
		}
	}
	return nil
}
