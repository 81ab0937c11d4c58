package session

// The rules for the end of a stream, in either direction. The sender repeats the end of its
// input in each status, until the receiver acknowledges it. The receiver may do that only
// when all the bytes before the end have arrived.

// An Ending says how the peer's present input has ended, if it has.
type Ending int

const (
	// NotEnded: more may come, or some of what was sent has yet to arrive.
	NotEnded Ending = iota
	// Ended: the input came to its end, and nothing more is awaited.
	Ended
	// EndedInReset: the input broke at the peer. Nothing more is awaited of what it had read.
	EndedInReset
	// CutOff: the peer's run is over, and its input was not.
	CutOff
)

// AwaitsAck reports whether the peer waits for AcknowledgeEnd.
func (e Ending) AwaitsAck() bool { return e == Ended || e == EndedInReset }

// IsAbrupt reports whether a reader must not take it for an ordinary end.
func (e Ending) IsAbrupt() bool { return e == EndedInReset || e == CutOff }

func (p *peer) ending() Ending {
	arrived := p.status.Input.IsEnd() && p.stream.complete() && !p.broken
	switch {
	case arrived && p.status.Reset:
		return EndedInReset
	case arrived:
		return Ended
	case p.gone:
		return CutOff
	}
	return NotEnded
}

// AcknowledgeEnd tells the peer that its end has been passed on. That holds for its
// present run and connection alone.
func (e *End) AcknowledgeEnd() { e.protocol.incoming().ackedEnd = e.Peer().Connection }

// HasAcknowledgedEnd reports whether AcknowledgeEnd was called for the peer's present run
// and connection.
func (e *End) HasAcknowledgedEnd() bool {
	peer := e.Peer()
	return peer.Known && e.protocol.incoming().ackedEnd == peer.Connection
}

// PeerHasEnd reports whether the peer has passed on the end of this end's present input.
func (e *End) PeerHasEnd() bool { return e.Peer().Acked == e.plain.Connection }

// EndInput marks the end of an input that has no connections. All of it must have been
// sent once, so that the end follows it on the wire.
func (p *Plain) EndInput() {
	p.Input = InputEnded
	p.Unfinished = false
}
