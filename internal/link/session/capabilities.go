package session

// A version is one of the link's protocol. Each has all that the earlier ones have.
type version uint8

const (
	// firstVersion is that of the first release, which has no acknowledgements.
	firstVersion version = 1
	// ackVersion adds acknowledgements, and all that is built on them.
	ackVersion version = 2
)

// ownVersion is what this end offers in its hellos. Only tests change it.
var ownVersion = ackVersion

// offer returns the payload of a hello or an answer of this version.
func (v version) offer() []byte {
	if v == firstVersion {
		return nil
	}
	return []byte{byte(v)}
}

// versionOffered returns the version to speak with the sender of a hello or an answer.
func versionOffered(payload []byte) version {
	if len(payload) == 0 {
		return firstVersion
	}
	return ackVersion
}

// capabilities say what may be sent to a run of the peer, and expected of it. They are
// worked out once, in the handshake. The zero value is that of the first release.
type capabilities struct {
	acks    bool // its statuses acknowledge frames, so the line can be measured
	bundles bool // it reads several datagrams from one frame
	turns   bool // it takes turns on a half-duplex line
	endings bool // its statuses tell of a reset and of an unfinished input, and confirm a farewell
}

func (v version) capabilities() capabilities {
	hasAcks := v >= ackVersion
	return capabilities{acks: hasAcks, bundles: hasAcks, turns: hasAcks, endings: hasAcks}
}
