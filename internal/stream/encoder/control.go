package encoder

// The frames that a sealedFormat writes beside its plaintext: parity, its
// settings, copies of the envelope, and heartbeats.

import (
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
)

const (
	// Both kinds of notice stand at offsets that double from firstGap. The settings
	// do so until they are settingsGap apart, since each costs a reader some search.
	// Copies of the envelope do so until they are a span apart, or maxEnvelopeGap.
	firstGap       = 256 << 10
	settingsGap    = 4 << 20
	maxEnvelopeGap = 16 << 20

	// A live stream also repeats both after liveNoticeTime, if they then take no
	// more than one part in liveNoticeShare of the wire.
	liveNoticeTime  = 5 * time.Second
	liveNoticeShare = 10
)

// notices are what a reader must learn wherever it joins, so they recur.
type notices struct {
	settings    []byte         // or nil
	envelope    *envelope.Copy // or nil
	envelopeGap uint64         // the longest
	size        int64          // of both on the wire

	// When each is next due, as an offset in the plaintext.
	settingsDue, envelopeDue uint64

	// When both were last sent on a live stream.
	sentAt   time.Time
	sentWire int64
}

func newNotices(settings parity.Settings, key *keys.Key) (notices, error) {
	n := notices{envelopeGap: maxEnvelopeGap}
	if settings.Span > 0 {
		n.settings = settings.Append(nil)
		n.size = int64(len(n.settings) + frame.TrailerSize)
		n.envelopeGap = uint64(min(max(settings.Span, firstGap), maxEnvelopeGap))
	}
	if key.Kind() != keys.Wrapped {
		return n, nil
	}
	copied, err := envelope.NewCopy(key.Envelope())
	if err != nil {
		return n, err
	}
	n.envelope = copied
	n.size += int64(copied.Size())
	return n, nil
}

// areDueByTime reports whether a live stream should repeat its notices, now that it
// has written so much wire.
func (n *notices) areDueByTime(written int64) bool {
	if n.sentAt.IsZero() {
		return true
	}
	return time.Since(n.sentAt) >= liveNoticeTime && written-n.sentWire >= liveNoticeShare*n.size
}

func (f *sealedFormat) sendDueNotices() error {
	n := &f.notices
	offset := f.sealer.Position().Offset
	dueByTime := f.policy.isLive() && n.areDueByTime(f.written)
	if dueByTime {
		n.sentAt = time.Now()
		n.sentWire = f.written
	}
	if n.envelope != nil && (dueByTime || offset >= n.envelopeDue) {
		n.envelopeDue = offset + min(max(offset, firstGap), n.envelopeGap)
		if err := f.sendEnvelope(); err != nil {
			return err
		}
	}
	if n.settings == nil || !dueByTime && offset < n.settingsDue {
		return nil
	}
	n.settingsDue = offset + min(max(offset, firstGap), settingsGap)
	// The frame joins the open batch, so the cores need not run dry for it.
	c := control{f, f.open}
	return c.seal(n.settings, frame.Control)
}

func (f *sealedFormat) sendEnvelope() error {
	copied := f.notices.envelope
	if copied == nil {
		return nil
	}
	return f.sendControl(func(c *control) error {
		for _, piece := range copied.Frames {
			c.batch.wire = append(c.batch.wire, piece...)
			c.batch.endFrame()
		}
		return c.add(copied.Voucher, frame.Control)
	})
}

// sendHeartbeat writes an empty frame, which a reader of any version passes over in
// silence. The notices go before it, or a receiver that has just started could not verify it.
func (f *sealedFormat) sendHeartbeat() error {
	f.notices.envelopeDue = 0
	f.notices.settingsDue = 0
	if err := f.sendDueNotices(); err != nil {
		return err
	}
	return f.sendControl(func(c *control) error { return c.add(nil, 0) })
}

// endGroup writes the parity of the open group.
func (f *sealedFormat) endGroup(last bool) error {
	f.policy.noteParity()
	return f.sendControl(func(c *control) error {
		return f.parity.Finish(last, f.codec.Fits, func(payload []byte) error { return c.add(payload, frame.Control) })
	})
}

// endLastGroup also writes a copy of the envelope, so that even the shortest
// stream has three, and outlasts any two faults.
func (f *sealedFormat) endLastGroup() error {
	if f.parity == nil {
		return nil
	}
	if err := f.sendEnvelope(); err != nil {
		return err
	}
	return f.endGroup(true)
}

// A control puts frames that hold no plaintext into a batch.
type control struct {
	format *sealedFormat
	batch  *batch
}

// sendControl writes the frames that fill makes, after all that is queued.
func (f *sealedFormat) sendControl(fill func(*control) error) error {
	if err := f.drain(); err != nil {
		return err
	}
	c := &control{f, f.newBatch()}
	defer func() { f.spare = append(f.spare, c.batch) }()
	if err := f.send(f.open); err != nil {
		return err
	}
	if err := fill(c); err != nil {
		return err
	}
	return f.send(c.batch)
}

func (c *control) seal(payload []byte, flags frame.Flags) (err error) {
	f := c.format
	b := c.batch
	b.wire, _, err = f.sealer.Seal(b.wire, payload, flags|f.flags|frame.Restart, nil)
	b.endFrame()
	return err
}

// add seals a frame, and writes the batch out when it is full.
func (c *control) add(payload []byte, flags frame.Flags) error {
	if err := c.seal(payload, flags); err != nil || len(c.batch.wire) < minBatch {
		return err
	}
	return c.format.send(c.batch)
}
