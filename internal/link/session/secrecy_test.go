package session

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// A paperReader reads datagrams under an aes-gcm key as the docs say. It shares no code with
// the link.
type paperReader struct{ secret []byte }

func newPaperReader(t *testing.T, keyFile []byte) paperReader {
	_, secretHex, _ := strings.Cut(string(keyFile), "secret: ")
	return paperReader{testenv.Hex(t, secretHex[:64])}
}

func (r paperReader) derive(purpose string) []byte {
	return keys.Must(hkdf.Key(sha256.New, r.secret, nil, "sssc/link/2/aes-gcm/8/"+purpose, 32))
}

// open returns a datagram's frame, and whether its tag verifies under a binding. The header
// can be read even if it does not.
func (r paperReader) open(datagram []byte, binding string) (f paperFrame, ok bool) {
	sealed, trailer := datagram[:len(datagram)-40], bytes.Clone(datagram[len(datagram)-40:])
	cipher.NewCTR(keys.Must(aes.NewCipher(r.derive("header"))), sealed[len(sealed)-16:]).XORKeyStream(trailer, trailer)
	header := trailer[8:]
	f = paperFrame{flags: header[3], offset: binary.BigEndian.Uint64(header[4:]), stream: string(header[16:])}
	frameKey := keys.Must(hkdf.Expand(sha256.New, r.derive("frame"), f.stream+binding, 32))
	payload, err := keys.Must(cipher.NewGCM(keys.Must(aes.NewCipher(frameKey)))).Open(nil, header[4:16], sealed, header)
	f.payload = string(payload)
	return f, err == nil
}

// secretOf returns the first secret for one direction. from and to are each an id and an offer.
func (r paperReader) secretOf(shared []byte, from, to string) string {
	root := keys.Must(hkdf.Extract(sha256.New, shared, r.derive("session")))
	return string(keys.Must(hkdf.Expand(sha256.New, root, "sssc/link/secret"+from+to, 32)))
}

func paperNextSecret(secret string) string {
	return string(keys.Must(hkdf.Expand(sha256.New, []byte(secret), "sssc/link/next", 32)))
}

// withEphemeralKeys makes the given bytes the next private keys, each 32 times over.
func withEphemeralKeys(t *testing.T, fills ...byte) (privateKeys []*ecdh.PrivateKey) {
	for _, fill := range fills {
		privateKeys = append(privateKeys, keys.Must(ecdh.X25519().NewPrivateKey(bytes.Repeat([]byte{fill}, 32))))
	}
	random, left := newEphemeralKey, privateKeys
	t.Cleanup(func() { newEphemeralKey = random })
	newEphemeralKey = func() *ecdh.PrivateKey {
		if len(left) == 0 {
			return random()
		}
		next := left[0]
		left = left[1:]
		return next
	}
	return privateKeys
}

// The third conversation of docs/reference/link-protocol.md.
func TestTheFrozenConversationWithSecrecyAndChannels(t *testing.T) {
	keyFile := keys.Must(os.ReadFile("../../../testdata/streams/aes-gcm-8.key"))
	paper := newPaperReader(t, keyFile)
	private := withEphemeralKeys(t, 'b', 'a')

	const a, b = "AAAAAAAAAAAA\x00\x00\x00\x00", "BBBBBBBBBBBB\x00\x00\x00\x00"
	offerA, offerB := "\x03\x01"+string(private[1].PublicKey().Bytes()), "\x03\x01"+string(private[0].PublicKey().Bytes())
	shared := keys.Must(private[1].ECDH(private[0].PublicKey()))
	secretA := paper.secretOf(shared, a+offerA, b+offerB)
	toB, laterToB, toA := b+secretA, b+paperNextSecret(secretA), a+paper.secretOf(shared, b+offerB, a+offerA)
	frames := []namedFrame{
		{"hello", paperFrame{0x14, 0, 0, a, "", offerA}},
		{"answer", paperFrame{0x24, 0, 0, b, a, offerB}},
		{"status-deaf", paperFrame{0x04, 0, 1, a, toB, paperStatus(0, 0x01, 0x01, 0, 0, 0, 0, 90, 0, 0)}},
		{"ack-first", paperFrame{0x04, 0, 1, b, toA, paperStatus(0, 0x00, 0x01, 0, 1, 10_000, 0, 90, 0, 0)}},
		{"status", paperFrame{0x04, 0, 2, a, toB, paperStatus(0, 0x00, 0x01, 0, 0, 0, 0, 90, 0, 0)}},
		{"data", paperFrame{0x00, 0, 3, a, toB, "hello"}},
		{"flows", paperFrame{0xC4, 5, 0, a, toB, "\x00\x02\x01!"}},
		{"data-next-secret", paperFrame{0x08, 5, 1, a, laterToB, " world"}},
		{"status-leaving", paperFrame{0x0C, 11, 0, a, laterToB, paperStatus(0, 0x02, 0x01, 0, 0, 0, 0, 90, 1, 0)}},
		{"ack-last", paperFrame{0x04, 0, 2, b, toA, paperStatus(11, 0x01, 0x11, 11, 0, 60_000, 0, 453, 0, 0)}},
	}
	config := Config{Key: keys.Must(keys.Parse(keyFile)), Wire: Wire{Datagrams: true, Listens: true}, Run: RunID([]byte(b)), Channels: true}
	listener := newTestEnd(t, config)
	replayFrozen(t, "testdata/conversation-secrecy.tsv", paper.secret, frames, listener)
	flows := listener.TakeFlowDatagrams()
	if string(listener.received) != "hello world" || len(flows) != 1 || flows[0].Flow != 2 || string(flows[0].Data) != "!" || listener.Stats().Damaged {
		t.Errorf("the output is %q and %v, with %+v", listener.received, flows, listener.Stats())
	}
}

func TestARecordingAndTheKeyFileGiveNoPayload(t *testing.T) {
	private := withEphemeralKeys(t, 1, 2)
	n := newNetwork(t, udp, udp)
	var recording [2][][]byte
	n.carry = func(from int, wire []byte) (time.Time, bool) {
		recording[from] = append(recording[from], wire)
		return n.now.Add(10 * time.Millisecond), true
	}
	n.send(t, 20_000)

	// The thief reads both hellos, and so has all that the keys come from but the shared secret.
	thief := newPaperReader(t, testKey.Encode())
	sender, _ := thief.open(recording[0][0], "")
	receiver, _ := thief.open(recording[1][0], "")
	bindingWith := func(shared []byte) string {
		return receiver.stream + thief.secretOf(shared, sender.stream+sender.payload, receiver.stream+receiver.payload)
	}
	read := func(binding string) (frames int, data []byte) {
		for _, datagram := range recording[0] {
			f, ok := thief.open(datagram, binding)
			if ok && f.flags != 0x14 && f.flags != 0x24 {
				frames++
			}
			if ok && f.flags == 0 {
				data = append(data, f.payload...)
			}
		}
		return frames, data
	}
	for name, binding := range map[string]string{
		"none": "", "that of an earlier release": receiver.stream, "no shared secret": bindingWith(nil), "a zero one": bindingWith(make([]byte, 32)),
	} {
		if frames, _ := read(binding); frames > 0 {
			t.Errorf("the binding of %s opens %d frames", name, frames)
		}
	}
	// With an ephemeral key the same reader gets everything, so it lacked nothing else.
	if _, data := read(bindingWith(keys.Must(private[0].ECDH(private[1].PublicKey())))); !bytes.Equal(data, n.ends[1].received) {
		t.Errorf("with the shared secret it reads %d bytes", len(data))
	}
}

func (e *testEnd) eventKinds() (kinds []EventKind) {
	for _, event := range e.seen {
		if event.Kind != Status {
			kinds = append(kinds, event.Kind)
		}
	}
	return kinds
}

func TestSecretsAreReplacedTwiceAnHourWithNoLoss(t *testing.T) {
	for name, config := range map[string]Config{"bytes": {}, "datagrams": udp} {
		t.Run(name, func(t *testing.T) {
			config.Rate = 100_000
			n, r := newNetwork(t, config, config), streamtest.Rand(t)
			n.run(time.Second)
			sender, receiver := n.ends[0], n.ends[1]
			if config.Wire.Datagrams {
				n.carry = func(int, []byte) (time.Time, bool) {
					return n.now.Add(time.Duration(100+r.IntN(15)) * time.Millisecond), true
				}
			}
			for range 3 {
				s := sender.sealed.session
				oldSecret, oldSealer, oldScanner := s.keys.send, s.sealer, receiver.path.scanner
				n.run(s.keys.sendSince.Add(keyLifetime - time.Second).Sub(n.now))
				n.send(t, 600_000)

				k := receiver.sealed.session.keys
				if bytes.Equal(s.keys.send, oldSecret) || !bytes.Equal(k.receive, s.keys.send) {
					t.Fatal("the secret was not replaced, or not at both ends")
				}
				if k.previous != nil || s.sealer == oldSealer || receiver.path.scanner == oldScanner {
					t.Error("something that holds the old key is still there")
				}
			}
			if kinds := slices.DeleteFunc(receiver.eventKinds(), func(k EventKind) bool { return k == Repeat }); !slices.Equal(kinds, []EventKind{PeerUp}) {
				t.Errorf("the receiver's events are %v", kinds)
			}
			if resent := sender.Stats().Resent; resent > 0 && !config.Wire.Datagrams {
				t.Errorf("%d bytes were sent again", resent)
			}
		})
	}
}

func TestAFrameThatIsOvertakenByTheNextSecretStillOpens(t *testing.T) {
	config := udp
	config.Datagrams = true
	n := newNetwork(t, config, config)
	n.run(time.Second)
	sender, receiver := n.ends[0], n.ends[1]
	sender.AddDatagram([]byte("old "))
	overtaken := sender.flush()
	sender.sealed.session.keys.sendSince = n.now.Add(-keyLifetime)
	sender.sealed.ageKeys()
	sender.AddDatagram([]byte("new"))
	for _, wire := range slices.Concat(sender.flush(), overtaken) {
		receiver.Receive(receiver.path, wire, netip.AddrPort{})
	}
	receiver.flush()
	if string(receiver.received) != "old new" {
		t.Errorf("got %q", receiver.received)
	}
}

func TestALongOutageDropsTheSecretsAndTheStreamCarriesOn(t *testing.T) {
	for name, isOut := range map[string][2]bool{"both ways": {true, true}, "one way": {true, false}} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t, Config{}, Config{})
			n.run(time.Second)
			working := n.carry
			n.carry = func(from int, wire []byte) (time.Time, bool) {
				at, _ := working(from, wire)
				return at, !isOut[from]
			}
			file := streamtest.Bytes(streamtest.Rand(t), 50_000)
			n.input[0] = file
			n.run(2*keyLifetime + time.Minute)
			for side, e := range n.ends {
				if s := e.sealed.session; s.keys.send != nil || s.keys.receive != nil || s.sealer != nil {
					t.Errorf("side %d still has its secrets", side)
				}
			}
			n.carry = working
			n.run(3 * time.Second)
			if receiver := n.ends[1]; !bytes.Equal(receiver.received, file) || slices.Contains(receiver.eventKinds(), NewStream) {
				t.Errorf("%d bytes arrived, after %v", len(receiver.received), receiver.eventKinds())
			}
		})
	}
}

// The frames are real, and from the same key: those of a link between ends of an earlier
// release, and of this link. Whoever controls the wire drops and injects them at random.
func TestNobodyWithoutTheKeyCanMakeTwoNewEndsFallBack(t *testing.T) {
	var recorded [][]byte
	for _, v := range []version{firstVersion, ackVersion} {
		ownVersion = v
		n := newNetwork(t, udp, udp)
		n.carry = func(_ int, wire []byte) (time.Time, bool) {
			recorded = append(recorded, wire)
			return n.now.Add(10 * time.Millisecond), true
		}
		n.run(time.Second)
		ownVersion = exchangeVersion
	}
	r := streamtest.Rand(t)
	for range 30 {
		n := newNetwork(t, udp, udp)
		seen := slices.Clone(recorded)
		n.carry = func(_ int, wire []byte) (time.Time, bool) {
			seen = append(seen, wire)
			injected := bytes.Clone(seen[r.IntN(len(seen))])
			if r.IntN(4) == 0 {
				injected[0] ^= 1 // which would turn version 3 into 2
			}
			n.arrivals = slices.Insert(n.arrivals, 0, arrival{n.now, r.IntN(2), injected})
			return n.now.Add(10 * time.Millisecond), r.IntN(2) == 0
		}
		isUp := n.runUntil(time.Minute, func() bool {
			for _, e := range n.ends {
				if s := e.sealed.session; s != nil && !s.keys.changes {
					t.Fatalf("an end has a session of version %d", s.keys.version)
				}
			}
			return n.ends[0].Peer().Up && n.ends[1].Peer().Up
		})
		if !isUp {
			t.Fatal("the ends have not met")
		}
	}
}

func TestAFloodOfHellosLeavesBoundedKeys(t *testing.T) {
	listener := newTestEnd(t, Config{Wire: Wire{Datagrams: true, Listens: true}})
	for i := range 2 * RememberedHellos {
		listener.Advance(at(50 * i))
		listener.Receive(listener.path, newTestEnd(t, udp).flush()[0], netip.AddrPort{})
		listener.flush()
	}
	if kept := len(listener.sealed.unused.answered); kept != RememberedHellos {
		t.Errorf("it keeps the keys for %d hellos", kept)
	}
}

func TestAnOfferWithNoUsableKeyBeginsNoSession(t *testing.T) {
	for name, payload := range map[string][]byte{"a short key": {3, 0, 1}, "a key of low order": append([]byte{3, 0}, make([]byte, 32)...)} {
		e := newTestEnd(t, Config{})
		e.flush()
		id := e.config.Run.id(0)
		wire, _, _ := e.sealed.codec.NewSealer(frame.NewID()).Seal(nil, payload, kindAnswer, id[:])
		e.Receive(e.path, wire, netip.AddrPort{})
		if e.sealed.session != nil {
			t.Errorf("%s has begun one", name)
		}
	}
}

// A has another peer for a while, and so begins its stream to B afresh. B must learn that
// before it takes or sends any data, even if the statuses that say so are lost.
func TestWithChannelsNoDataCrossesBeforeBothEndsHaveBegunAfresh(t *testing.T) {
	config := udp
	config.Channels = true
	n := newNetwork(t, config, config)
	n.run(time.Second)
	a, b := n.ends[0], n.ends[1]
	n.ends[1] = newTestEnd(t, config)
	n.run(5 * time.Second)
	for ms := 1000; ms < 6000; ms += 250 {
		b.Advance(at(ms))
	}

	n.ends[1] = b
	n.arrivals = nil
	n.input[0] = []byte("afresh")
	losesStatusesUntil := n.now.Add(2 * time.Second)
	n.carry = func(from int, wire []byte) (time.Time, bool) {
		h, _ := open(testKey, n.ends[from], n.ends[1-from], wire)
		isLost := from == 0 && kindOf(h) == kindStatus && n.now.Before(losesStatusesUntil)
		return n.now.Add(10 * time.Millisecond), !isLost
	}
	a.sealed.peer.up = false // C is gone, so the input waits for B
	a.sealed.session.heard = false
	n.runUntil(time.Minute, func() bool { return len(b.received) > 0 })
	if string(b.received) != "afresh" || b.Peer().Run != 2 {
		t.Errorf("B has taken %q as from run %d", b.received, b.Peer().Run)
	}
}
