package simplex

import (
	"bytes"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc/channel"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/wire/endpoint"
	"github.com/sssc/sssc/internal/wire/linecode"
)

// serialOver returns a port of 1,000 bytes a second, which reads in and writes out.
func serialOver(t *testing.T, in io.Reader, out io.Writer, fec bool) endpoint.Port {
	conn := keys.Must(endpoint.Streams(in, out, false).Connect(t.Context()))
	return fakePort{conn, endpoint.Traits{ByteTime: time.Millisecond, LineCode: fec}}
}

func TestTheLineCodeMendsAOneWayWireWithinItsRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		data := randomBytes(100 * linecode.MaxData)
		var wire bytes.Buffer
		line := keys.Must(channel.NewWriter(&wire, channel.Config{Flip: 1e-3}))
		sender := keys.Must(newSender(t.Context(), serialOver(t, nil, line, true), 0))
		begin := time.Now()
		if err := sender.WriteDatagrams(datagramsOf(data, 100)); err != nil || sender.Close() != nil {
			t.Fatal(err)
		}
		took := time.Since(begin).Seconds()
		if wire.Len() != linecode.EncodedSize(len(data)) || float64(wire.Len())/took > 1001 || sender.Rate() != 845 {
			t.Errorf("%d bytes of wire took %.1f s, at a rate of %d", wire.Len(), took, sender.Rate())
		}
		if bytes.Equal(wire.Bytes(), linecode.Encode(nil, data)) {
			t.Fatal("the line has flipped no bit")
		}

		receiver := keys.Must(newReceiver(t.Context(), serialOver(t, &wire, nil, true), QueueSize))
		defer receiver.Close()
		expect(t, receiver, data)
	})
}

func TestTheLineCodeCrossesTCP(t *testing.T) {
	receiver := openReceiver(t, "tcp-listen://:0?fec=on")
	sender := openSender(t, dialling(receiver), 0)
	data := randomBytes(1 << 20)
	if n, err := sender.Write(data); n != len(data) || err != nil {
		t.Fatal(n, err)
	}
	expect(t, receiver, data)
}

func TestAReceiverSaysWhenOnlyOneEndHasTheLineCode(t *testing.T) {
	plain := randomBytes(5000)
	coded := linecode.Encode(nil, plain)[100:]
	for _, c := range []struct {
		wire []byte
		fec  bool
		want string
	}{{plain, false, ""}, {coded, true, ""}, {coded, false, codedHint}, {plain, true, uncodedHint}} {
		receiver := keys.Must(newReceiver(t.Context(), serialOver(t, bytes.NewReader(c.wire), nil, c.fec), QueueSize))
		got := ""
		receiver.OnHint(func(hint string) { got += hint })
		io.Copy(io.Discard, receiver)
		receiver.Close()
		if got != c.want {
			t.Errorf("the hint is %q; want %q", got, c.want)
		}
	}
}
