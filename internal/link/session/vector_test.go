package session

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// A paperFrame is a frame as docs/reference/formats.md and docs/reference/link-protocol.md give it, for an
// aes key of unit 8. It shares no code with the link.
type paperFrame struct {
	flags           byte
	offset          uint64
	count           uint32
	stream, binding string
	payload         string
}

func (f paperFrame) seal(secret, restart []byte) []byte {
	derive := func(purpose string, size int) []byte {
		return keys.Must(hkdf.Key(sha256.New, secret, nil, "sssc/link/1/aes/8/"+purpose, size))
	}
	marker := derive("marker", 8)
	for i := range marker {
		marker[i] &= 0x7f
	}
	marker[0] |= 0x80
	marker[7] |= 1
	word := binary.BigEndian.AppendUint32(nil, 1<<29|uint32(len(f.payload))<<8|uint32(f.flags))
	position := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(nil, f.offset), f.count)

	wire, w := bytes.Clone(restart), keys.Must(aes.NewCipher(derive("cipher", 16)))
	for i, b := range slices.Concat([]byte(f.payload), marker, word, position, []byte(f.stream)) {
		var keystream [16]byte
		w.Encrypt(keystream[:], wire[i:i+16])
		wire = append(wire, b^keystream[0])
	}
	macKey := keys.Must(hkdf.Expand(sha256.New, derive("mac", 32), f.stream+f.binding, 32))
	gmac := keys.Must(cipher.NewGCM(keys.Must(aes.NewCipher(macKey))))
	return append(wire, gmac.Seal(nil, position, nil, wire)...)
}

// The conversation of docs/reference/link-protocol.md: the dialler's frames are frozen, and the
// listener must give out the data and reply as that page says.
func TestTheFrozenConversation(t *testing.T) {
	const keyPath = "../../../testdata/streams/aes-8.key"
	keyFile := keys.Must(os.ReadFile(keyPath))
	_, secretHex, _ := strings.Cut(string(keyFile), "secret: ")
	secret := testenv.Hex(t, secretHex[:64])

	const a, b = "AAAAAAAAAAAA\x00\x00\x00\x00", "BBBBBBBBBBBB\x00\x00\x00\x00"
	status := func(settled, flags string) string {
		return string(testenv.Hex(t, "0000000000000000"+settled+"00010000"+"00"+"01"+"00"+flags))
	}
	const none, five = "0000000000000000", "0000000000000005"
	steps := []struct {
		name    string
		frame   paperFrame
		replies []paperFrame
	}{
		{"hello", paperFrame{0x15, 0, 0, a, "", ""}, []paperFrame{{0x25, 0, 0, b, a, ""}}},
		{"status-deaf", paperFrame{0x05, 0, 1, a, b, status(none, "01")}, []paperFrame{{0x05, 0, 1, b, a, status(none, "00")}}},
		{"status", paperFrame{0x05, 0, 2, a, b, status(none, "00")}, nil},
		{"data", paperFrame{0x01, 0, 3, a, b, "hello"}, nil},
		{"status-leaving", paperFrame{0x05, 5, 0, a, b, status(none, "02")}, []paperFrame{{0x05, 0, 2, b, a, status(five, "01")}}},
	}
	frozen := testenv.Table(t, "testdata/conversation.tsv")

	listener := newTestEnd(t, Config{Key: keys.Must(keys.Parse(keyFile)), Wire: Wire{Datagrams: true, Listens: true}, Run: RunID([]byte(b))})
	for i, step := range steps {
		wire := testenv.Hex(t, frozen[i]["wire"])
		if got := step.frame.seal(secret, wire[:48]); frozen[i]["name"] != step.name || !bytes.Equal(got, wire) {
			t.Fatalf("%s is %s by the docs", step.name, hex.EncodeToString(got))
		}
		listener.Receive(listener.path, wire, netip.AddrPort{})
		replies := listener.flush()
		if !slices.EqualFunc(replies, step.replies, func(got []byte, want paperFrame) bool {
			return bytes.Equal(got, want.seal(secret, got[:48]))
		}) {
			t.Fatalf("the %d replies to %s are not %+v", len(replies), step.name, step.replies)
		}
	}
	if string(listener.received) != "hello" {
		t.Errorf("the output is %q", listener.received)
	}
}

// sealGCM is seal for an aes-gcm key of unit 8.
func (f paperFrame) sealGCM(secret []byte) []byte {
	derive := func(purpose string) []byte {
		return keys.Must(hkdf.Key(sha256.New, secret, nil, "sssc/link/2/aes-gcm/8/"+purpose, 32))
	}
	word := binary.BigEndian.AppendUint32(nil, 1<<29|uint32(len(f.payload))<<8|uint32(f.flags))
	position := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(nil, f.offset), f.count)
	header := slices.Concat(word, position, []byte(f.stream))

	frameKey := keys.Must(hkdf.Expand(sha256.New, derive("frame"), f.stream+f.binding, 32))
	sealed := keys.Must(cipher.NewGCM(keys.Must(aes.NewCipher(frameKey)))).Seal(nil, position, []byte(f.payload), header)
	trailer := append(make([]byte, 8), header...)
	cipher.NewCTR(keys.Must(aes.NewCipher(derive("header"))), sealed[len(f.payload):]).XORKeyStream(trailer, trailer)
	return append(sealed, trailer...)
}

// The second conversation of docs/reference/link-protocol.md, in which both ends acknowledge. Its frames
// hold nothing random, so the listener's are frozen too.
func TestTheFrozenConversationWithResending(t *testing.T) {
	keyFile := keys.Must(os.ReadFile("../../../testdata/streams/aes-gcm-8.key"))
	_, secretHex, _ := strings.Cut(string(keyFile), "secret: ")
	secret := testenv.Hex(t, secretHex[:64])

	const a, b = "AAAAAAAAAAAA\x00\x00\x00\x00", "BBBBBBBBBBBB\x00\x00\x00\x00"
	frames := []namedFrame{
		{"hello", paperFrame{0x14, 0, 0, a, "", "\x02"}},
		{"answer", paperFrame{0x24, 0, 0, b, a, "\x02"}},
		{"status-deaf", paperFrame{0x04, 0, 1, a, b, paperStatus(0, 0x01, 0x01, 0, 0, 0, 0, 57, 0)}},
		{"ack-first", paperFrame{0x04, 0, 1, b, a, paperStatus(0, 0x00, 0x01, 0, 1, 10_000, 0, 89, 0)}},
		{"status", paperFrame{0x04, 0, 2, a, b, paperStatus(0, 0x00, 0x01, 0, 0, 0, 0, 57, 0)}},
		{"data", paperFrame{0x00, 0, 3, a, b, "hello "}},
		{"data-after-gap", paperFrame{0x00, 10, 0, a, b, "world"}},
		{"ack-gap", paperFrame{0x04, 0, 2, b, a, paperStatus(6, 0x00, 0x01, 10, 0, 40_000, 0, 301, 0, 4, 5)}},
		{"resent", paperFrame{0x44, 15, 0, a, b, "\x00\x00\x00\x00\x00\x00\x00\x06big "}},
		{"bundle", paperFrame{0x84, 15, 1, a, b, "\x01!\x01?"}},
		{"status-leaving", paperFrame{0x04, 17, 0, a, b, paperStatus(0, 0x02, 0x01, 0, 0, 0, 0, 57, 0)}},
		{"ack-last", paperFrame{0x04, 0, 3, b, a, paperStatus(17, 0x01, 0x11, 17, 0, 70_000, 0, 518, 0)}},
	}
	listener := newTestEnd(t, Config{Key: keys.Must(keys.Parse(keyFile)), Wire: Wire{Datagrams: true, Listens: true}, Run: RunID([]byte(b))})
	replayFrozen(t, "testdata/conversation-resend.tsv", secret, frames, listener)
	if string(listener.received) != "hello big world!?" {
		t.Errorf("the output is %q", listener.received)
	}
}

type namedFrame struct {
	name  string
	frame paperFrame
}

// paperStatus returns a status with an acknowledgement, whose numbers begin with the latest position.
func paperStatus(settled uint64, flags, moreFlags byte, numbers ...uint64) string {
	payload := binary.BigEndian.AppendUint64(make([]byte, 8), settled)
	payload = append(binary.BigEndian.AppendUint32(payload, 2<<20), 0, 1, 0, flags, moreFlags, 61, 1)
	for _, n := range numbers {
		payload = binary.AppendUvarint(payload, n)
	}
	return string(payload)
}

// replayFrozen checks that a file holds the frames, gives the dialler's to the listener 10 ms
// apart, and checks that the listener replies with the others.
func replayFrozen(t *testing.T, path string, secret []byte, frames []namedFrame, listener *testEnd) {
	t.Helper()
	frozen := testenv.Table(t, path)
	var replies, want [][]byte
	ms := 0
	for i, f := range frames {
		wire := testenv.Hex(t, frozen[i]["wire"])
		if got := f.frame.sealGCM(secret); frozen[i]["name"] != f.name || !bytes.Equal(got, wire) {
			t.Fatalf("%s is %x by the docs", f.name, got)
		}
		if strings.HasPrefix(f.frame.stream, string(listener.config.Run[:])) {
			want = append(want, wire)
			continue
		}
		if !slices.EqualFunc(replies, want, bytes.Equal) {
			t.Fatalf("the replies before %s are not the frozen ones", f.name)
		}
		listener.Advance(at(ms))
		listener.Receive(listener.path, wire, netip.AddrPort{})
		replies = append(replies, listener.flush()...)
		ms += 10
	}
	if !slices.EqualFunc(replies, want, bytes.Equal) {
		t.Error("the last reply is not the frozen one")
	}
}
