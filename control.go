package sssc

// The frames that a sealedEncoder writes beside its plaintext: parity, its
// settings, and copies of the envelope.

import (
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
)

const (
	// Both kinds of notice stand at offsets that double from firstGap. The settings
	// do so until they are settingsGap apart, since each costs a reader some search,
	// and copies of the envelope until they are a span apart.
	firstGap    = 256 << 10
	settingsGap = 4 << 20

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

func (n *notices) init(settings parity.Settings, key *keys.Key) (err error) {
	n.envelopeGap = DefaultSpan
	if settings.Span > 0 {
		n.settings = settings.Append(nil)
		n.size = int64(len(n.settings) + frame.TrailerSize)
		n.envelopeGap = uint64(min(max(settings.Span, firstGap), DefaultSpan))
	}
	if key.Envelope() != nil {
		if n.envelope, err = envelope.NewCopy(key.Envelope()); err != nil {
			return err
		}
		n.size += int64(n.envelope.Size())
	}
	return nil
}

func (e *sealedEncoder) sendDueNotices() error {
	n, offset := &e.notices, e.sealer.Position().Offset
	timely := e.live != nil && time.Since(n.sentAt) >= liveNoticeTime && (n.sentAt.IsZero() || e.written-n.sentWire >= liveNoticeShare*n.size)
	if timely {
		n.sentAt = time.Now()
		n.sentWire = e.written
	}
	if n.envelope != nil && (timely || offset >= n.envelopeDue) {
		n.envelopeDue = offset + min(max(offset, firstGap), n.envelopeGap)
		if err := e.sendEnvelope(); err != nil {
			return err
		}
	}
	if n.settings == nil || !timely && offset < n.settingsDue {
		return nil
	}
	n.settingsDue = offset + min(max(offset, firstGap), settingsGap)
	// The frame joins the open batch, so the cores need not run dry for it.
	c := control{e, e.open}
	return c.seal(n.settings, frame.Control)
}

func (e *sealedEncoder) sendEnvelope() error {
	copied := e.notices.envelope
	if copied == nil {
		return nil
	}
	return e.sendControl(func(c *control) error {
		for _, piece := range copied.Frames {
			c.batch.wire = append(c.batch.wire, piece...)
			c.batch.endFrame()
		}
		return c.add(copied.Voucher, frame.Control)
	})
}

// endGroup writes the parity of the open group.
func (e *sealedEncoder) endGroup(last bool) error {
	e.live.noteGroupEnd()
	return e.sendControl(func(c *control) error {
		return e.parity.Finish(last, e.codec.Fits, func(payload []byte) error { return c.add(payload, frame.Control) })
	})
}

// endLastGroup also writes a copy of the envelope, so that even the shortest
// stream has three, and outlasts any two faults.
func (e *sealedEncoder) endLastGroup() error {
	if e.parity == nil {
		return nil
	}
	if err := e.sendEnvelope(); err != nil {
		return err
	}
	return e.endGroup(true)
}

// A control puts frames that hold no plaintext into a batch.
type control struct {
	encoder *sealedEncoder
	batch   *batch
}

// sendControl writes the frames that fill makes, behind all that is queued.
func (e *sealedEncoder) sendControl(fill func(*control) error) error {
	if err := e.drain(); err != nil {
		return err
	}
	c := &control{e, e.newBatch()}
	defer func() { e.spare = append(e.spare, c.batch) }()
	if err := e.send(e.open); err != nil {
		return err
	}
	if err := fill(c); err != nil {
		return err
	}
	return e.send(c.batch)
}

func (c *control) seal(payload []byte, flags frame.Flags) (err error) {
	e, b := c.encoder, c.batch
	b.wire, _, err = e.sealer.Seal(b.wire, payload, flags|e.flags|frame.Restart, nil)
	b.endFrame()
	return err
}

// add seals a frame, and writes the batch out when it is full.
func (c *control) add(payload []byte, flags frame.Flags) error {
	if err := c.seal(payload, flags); err != nil || len(c.batch.wire) < minBatch {
		return err
	}
	return c.encoder.send(c.batch)
}
