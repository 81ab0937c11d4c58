package session

import (
	"bytes"
	"crypto/ecdh"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
)

// Forward secrecy. A codec derives the key of a frame from the key file, the sender's id and
// a binding that is not sent. In a session the binding is the receiver's id and a secret for
// that direction, which comes from an exchange of ephemeral X25519 keys. So the key file
// alone no longer opens a recording.

const (
	// keyLifetime is how long an end sends under one secret.
	keyLifetime = 30 * time.Minute
	// sessionLifetime is how long a session keeps its secrets while the peer is silent. It is
	// shorter than keyLifetime, so no end can miss two changes of secret and keep the session.
	sessionLifetime = 20 * time.Minute

	secretSize = 32

	// keyPhase is the flag that flips with each change of the sender's secret.
	keyPhase frame.Flags = 0x08
)

// newEphemeralKey is a variable so that a test can replay a frozen conversation.
var newEphemeralKey = func() *ecdh.PrivateKey { return keys.Must(ecdh.X25519().GenerateKey(rand.Reader)) }

// An identity is what an end shows in its hellos and answers, until a session uses it up.
type identity struct {
	id        frame.ID
	sealer    frame.Sealer
	ephemeral *ecdh.PrivateKey // nil under a feedback cipher, whose secrecy rests on the key file
	offer     offer
	// answered holds the keys for every hello that was answered. A status that begins a
	// session is sealed under them, and does not repeat the offer that they come from.
	answered []answeredHello
}

type answeredHello struct {
	from frame.ID
	keys sessionKeys
}

// sessionKeys are the bindings of a session's frames.
type sessionKeys struct {
	version version
	changes bool // the secrets are ephemeral, and are replaced in time

	send      []byte
	sendPhase frame.Flags
	sendSince time.Time

	receive, next []byte
	receivePhase  frame.Flags
	phaseBegan    frame.Position // of the first frame that came under receive
	previous      []byte         // kept briefly, for datagrams that were overtaken
	previousTicks int            // for which it has been kept
}

// keysWith returns the keys of a session with the sender of an offer. It fails only on a
// public key that gives no secret.
func (own *identity) keysWith(key *keys.Key, peerID frame.ID, peer offer) (k sessionKeys, ok bool) {
	k = sessionKeys{version: peer.version, send: peerID[:], receive: bytes.Clone(own.id[:])}
	if peer.version < exchangeVersion {
		return k, true
	}
	var shared []byte
	if own.ephemeral != nil {
		public, err := ecdh.X25519().NewPublicKey(peer.publicKey)
		if err != nil {
			return sessionKeys{}, false
		}
		shared, err = own.ephemeral.ECDH(public)
		if err != nil {
			return sessionKeys{}, false
		}
		k.changes = true
	}
	salt := key.Derive(fmt.Sprint(sealedFormat, "/", key.Version()), "session", secretSize)
	root := keys.Must(hkdf.Extract(sha256.New, shared, salt))
	ownPart := slices.Concat(own.id[:], own.offer.encode())
	peerPart := slices.Concat(peerID[:], peer.encode())
	k.send = slices.Concat(peerID[:], expand(root, "sssc/link/secret"+string(ownPart)+string(peerPart)))
	k.receive = slices.Concat(own.id[:], expand(root, "sssc/link/secret"+string(peerPart)+string(ownPart)))
	k.next = nextBinding(k.receive)
	return k, true
}

func expand(secret []byte, info string) []byte {
	return keys.Must(hkdf.Expand(sha256.New, secret, info, secretSize))
}

// nextBinding replaces the secret of a binding by one from which it cannot be found again.
func nextBinding(binding []byte) []byte {
	id, secret := binding[:len(frame.ID{})], binding[len(frame.ID{}):]
	return slices.Concat(id, expand(secret, "sssc/link/next"))
}

// answeredKeys returns the keys for an id whose hello was answered, or nil.
func (own *identity) answeredKeys(from frame.ID) *sessionKeys {
	for i := range own.answered {
		if own.answered[i].from == from {
			return &own.answered[i].keys
		}
	}
	return nil
}

// bindingOf returns the binding for a header of the peer's, which has not verified yet.
func (k *sessionKeys) bindingOf(h frame.Header) []byte {
	switch {
	case k.beginsPhase(h):
		return k.next
	case h.Flags&keyPhase != k.receivePhase && k.previous != nil:
		return k.previous
	}
	return k.receive
}

func (k *sessionKeys) beginsPhase(h frame.Header) bool {
	return k.changes && h.Flags&keyPhase != k.receivePhase && h.Position.Compare(k.phaseBegan) > 0
}

// onFrame takes a header that has verified, and follows the peer to its next secret.
func (k *sessionKeys) onFrame(h frame.Header) {
	if !k.beginsPhase(h) {
		return
	}
	k.previous = k.receive
	k.previousTicks = 0
	k.receive = k.next
	k.next = nextBinding(k.receive)
	k.receivePhase ^= keyPhase
	k.phaseBegan = h.Position
}

// ageKeys runs at each tick of a session. It replaces and drops the secrets whose time is up.
func (e *sealedLink) ageKeys() {
	s := e.session
	k := &s.keys
	if !k.changes {
		return
	}
	if e.now.Sub(s.heardAt) >= sessionLifetime {
		e.expireSession()
		return
	}
	k.previousTicks++
	if k.previous != nil && k.previousTicks >= SilentTicks {
		k.previous = nil
		e.markScannersStale()
	}
	if e.now.Sub(k.sendSince) < keyLifetime {
		return
	}
	k.send = nextBinding(k.send)
	k.sendPhase ^= keyPhase
	k.sendSince = e.now
	// A sealer keeps the keys that it has used, so a new one takes over all the rest of the
	// stream. It goes on from the same position, and the old one seals nothing more.
	sealer := e.codec.NewSealer(s.local)
	s.sealer.Fork(sealer, math.MaxInt)
	s.sealer = sealer
}

// expireSession drops the secrets of a session that cannot go on. If that run of the peer is
// heard again, it gets a new session, and the stream carries on.
func (e *sealedLink) expireSession() {
	s := e.session
	s.expired = true
	s.keys = sessionKeys{}
	s.sealer = nil
	s.heard = false
	s.silent = max(s.silent, SilentTicks)
	s.lapsed = max(s.lapsed, QuietTicks)
	for _, p := range e.paths {
		e.replaceScanner(p, nil)
	}
}

// markScannersStale notes that the scanners may still keep keys that were dropped here.
func (e *sealedLink) markScannersStale() {
	for _, p := range e.paths {
		p.staleScanner = true
	}
}

// replaceScanner gives a path a scanner that has used no key. tail is the wire that has
// come since the last frame.
func (e *sealedLink) replaceScanner(p *Path, tail []byte) {
	opts := frame.ScanOptions{MaxPayload: maxControl, Binding: e.binding}
	if p.trusted {
		opts.MaxPayload = frame.MaxPayload
	}
	p.scanner = e.codec.NewScanner(opts)
	p.scanner.Feed(tail)
	p.staleScanner = false
}

// replaceStaleScanner is called when a path's scanner has found all the frames of a read.
// It waits for a read that holds all the wire since the last frame, so nothing is lost.
func (e *sealedLink) replaceStaleScanner(p *Path, read []byte) {
	if !p.staleScanner {
		return
	}
	if _, length := p.scanner.Tail(); length <= int64(len(read)) {
		e.replaceScanner(p, read[len(read)-int(length):])
	}
}
