package session

import "bytes"

// A version is one of the link's protocol. Each has all that the earlier ones have.
type version uint8

const (
	// firstVersion is the version of the protocol that has no acknowledgements.
	firstVersion version = 1
	// ackVersion adds acknowledgements, and all that is built on them.
	ackVersion version = 2
	// exchangeVersion adds keys for each session, and channels.
	exchangeVersion version = 3
)

// ownVersion is what this end speaks. Only tests change it.
var ownVersion = exchangeVersion

// An offer is the payload of a hello or an answer. It says what its sender can do.
type offer struct {
	version version
	// These are offered from exchangeVersion on.
	channels  bool
	publicKey []byte // ephemeral, for X25519. Empty under a feedback cipher
}

const (
	offersChannels = 0x01
	publicKeySize  = 32
)

func (o offer) encode() []byte {
	switch o.version {
	case firstVersion:
		return nil
	case ackVersion:
		return []byte{byte(ackVersion)}
	}
	return append([]byte{byte(exchangeVersion), packFlags(o.channels)}, o.publicKey...)
}

// parseOffer returns an offer in the highest version that both ends speak. keySize is the
// length of the public key that it must have. What a later version adds is ignored.
func parseOffer(payload []byte, keySize int) (o offer, ok bool) {
	o.version = firstVersion
	if len(payload) > 0 {
		o.version = max(version(payload[0]), ackVersion)
	}
	o.version = min(o.version, ownVersion)
	if o.version < exchangeVersion {
		return o, true
	}
	if len(payload) < 2+keySize {
		return offer{}, false
	}
	o.channels = payload[1]&offersChannels != 0
	o.publicKey = bytes.Clone(payload[2:][:keySize])
	return o, true
}

// capabilities say what may be sent to a run of the peer, and expected of it. They are
// worked out once, in the handshake. The zero value is that of version 1.
type capabilities struct {
	acks        bool // its statuses acknowledge frames, so the line can be measured
	bundles     bool // it reads several datagrams from one frame
	turns       bool // it takes turns on a half-duplex line
	endings     bool // its statuses tell of a reset and of an unfinished input, and confirm a farewell
	sessionKeys bool // it derives keys for each session, as only version 3 and later do
}

func (v version) capabilities() capabilities {
	hasAcks := v >= ackVersion
	return capabilities{acks: hasAcks, bundles: hasAcks, turns: hasAcks, endings: hasAcks, sessionKeys: v >= exchangeVersion}
}
