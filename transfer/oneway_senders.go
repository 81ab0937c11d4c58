package transfer

// What a one-way receiver knows of its senders: whether they are alive, and which of
// their numbered transfers it has missed.

import (
	"github.com/sssc/sssc/transfer/internal/piece"
)

// noticeSilence uses the heartbeat in the ledger, so that a receiver which is started
// again still expects the sender that it had before.
func (r *oneWayReceiver) noticeSilence() {
	const missedBeats = 3
	heartbeat := r.inbox.ledger.Heartbeat
	if r.opts.Follow && !r.isSilent && heartbeat > 0 && r.now.Sub(r.lastRecord) >= missedBeats*heartbeat {
		r.isSilent = true
		r.inbox.observer.event(Event{Kind: EventSenderSilent})
	}
}

func (r *oneWayReceiver) noticeRecord() {
	r.lastRecord = r.now
	r.hasRecord = true
	if r.isSilent {
		r.isSilent = false
		r.inbox.observer.event(Event{Kind: EventSenderBack})
	}
}

// accountForSuccessor reports the transfer that was to replace a withdrawn one, if nothing
// has come of it. Otherwise the files of both would be lost without a word.
func (r *oneWayReceiver) accountForSuccessor() {
	if r.withdrawn.Number > 0 {
		r.account(piece.Origin{Run: r.withdrawn.Run, Number: r.withdrawn.Number + 1}, false)
	}
}

// noticeHeartbeat reports a new run. A sender without a heartbeat is a new run for each
// transfer, which is no news.
func (r *oneWayReceiver) noticeHeartbeat(s piece.Status) {
	if _, isKnown := r.inbox.ledger.Latest(s.Run); !isKnown || r.unannounced == s.Run {
		r.inbox.advance(s.Run, r.latest(s.Run))
		r.unannounced = 0
		r.inbox.observer.event(Event{Kind: EventSenderNew})
	}
	if r.inbox.ledger.Heartbeat != s.Heartbeat {
		r.inbox.ledger.Heartbeat = s.Heartbeat
		r.inbox.isLedgerUnsaved = true
	}
}

func (r *oneWayReceiver) latest(run uint64) uint32 {
	number, _ := r.inbox.ledger.Latest(run)
	return number
}

// account reports the transfers of a run that were missed, up to the one in the origin.
// That one is missed too, unless it has come.
func (r *oneWayReceiver) account(o piece.Origin, hasCome bool) {
	latest, isKnown := r.inbox.ledger.Latest(o.Run)
	if !isKnown {
		r.unannounced = o.Run
	}
	if isKnown && o.Number <= latest {
		return
	}
	r.inbox.advance(o.Run, o.Number)
	if o.Run == r.withdrawn.Run {
		r.withdrawn = piece.Origin{}
	}
	lastMissed := int64(o.Number)
	if hasCome {
		lastMissed--
	}
	r.reportMissing(int64(latest)+1, lastMissed)
	// This is not reached for the tail of a sending that an earlier run of the receiver
	// ended with, so that is not taken for the transfer that this run waits for.
	if hasCome && r.inbox.noteIfRepeated(o) {
		r.hasTransfer = true
	}
}

// reportMissing gives each number an event of its own, unless there is a flood of them.
func (r *oneWayReceiver) reportMissing(first, last int64) {
	const maxSingleEvents = 100
	if last < first {
		return
	}
	r.hasTransfer = true
	r.inbox.hasLoss = true
	if last-first >= maxSingleEvents {
		r.inbox.observer.event(Event{Kind: EventTransferMissing, Transfer: first, Count: last - first + 1})
		return
	}
	for number := first; number <= last; number++ {
		r.inbox.observer.event(Event{Kind: EventTransferMissing, Transfer: number, Count: 1})
	}
}
