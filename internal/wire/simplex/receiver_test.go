package simplex

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"runtime"
	"testing"
	"testing/iotest"
	"testing/synctest"

	"github.com/sssc/sssc/internal/wire/endpoint"
)

func TestTheWireIsReadWhileTheConsumerIsBusy(t *testing.T) {
	r := openReceiver(t, "udp-listen://:0")
	s := openSender(t, dialling(r), 1e9)
	// The rounds fit any socket's buffer, and all of them together do not fit this one.
	data := randomBytes(r.SocketBuffer()/2 + 1<<20)
	sent := 0
	for _, round := range datagramsOf(data, 20*MaxDatagram) {
		s.WriteDatagrams(datagramsOf(round, MaxDatagram))
		sent += len(round)
		awaitQueued(t, r, sent)
	}
	got := make([]byte, len(data)+1)
	if n, err := r.Read(got); err != nil || !bytes.Equal(got[:n], data) || r.FellBehind() {
		t.Errorf("one Read gives %d of %d bytes, %v", n, len(data), err)
	}
}

func TestAnotherProgramsLargeDatagramsArriveWhole(t *testing.T) {
	r := openReceiver(t, "udp-listen://:0")
	conn, err := net.Dial("udp", parse(t, r.String()).Address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	data := randomBytes(8192)
	conn.Write(nil)
	conn.Write(data)
	expect(t, r, data)
}

func TestEveryReceiverOfAGroupGetsAll(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux's loopback carries multicast unasked")
	}
	first := openReceiver(t, "udp-listen://239.255.77.3:0?interface=lo")
	second := openReceiver(t, first.String())
	data := randomBytes(30 * MaxDatagram)
	openSender(t, dialling(first), 0).WriteDatagrams(datagramsOf(data, MaxDatagram))
	expect(t, first, data)
	expect(t, second, data)
}

func TestAListenerTakesTheNextConnection(t *testing.T) {
	r := openReceiver(t, "tcp-listen://:0")
	broken, err := net.Dial("tcp", parse(t, r.String()).Address)
	if err != nil {
		t.Fatal(err)
	}
	io.WriteString(broken, "reset")
	expect(t, r, []byte("reset"))
	broken.(*net.TCPConn).SetLinger(0)
	broken.Close()
	for _, text := range []string{"one", "two"} {
		s := openSender(t, dialling(r), 0)
		io.WriteString(s, text)
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	}
	expect(t, r, []byte("onetwo"))
}

func TestFinishLetsATCPSenderWriteTheRest(t *testing.T) {
	r := openReceiver(t, "tcp-listen://:0")
	s := openSender(t, dialling(r), 0)
	io.WriteString(s, "enough")
	expect(t, r, []byte("enough"))
	finished := make(chan error)
	go func() { finished <- r.Finish() }()
	s.Write(make([]byte, QueueSize+1))
	if err := errors.Join(s.Close(), <-finished); err != nil {
		t.Error(err)
	}
}

func TestCloseEndsAReadAndFreesTheEndpoint(t *testing.T) {
	for _, name := range []string{"udp-listen://:0", "tcp-listen://:0"} {
		r := openReceiver(t, name)
		go r.Close()
		if _, err := r.Read(make([]byte, 1)); !errors.Is(err, net.ErrClosed) {
			t.Errorf("%s: got %v", name, err)
		}
		r.Close()
		openReceiver(t, r.String())
	}
}

func TestStopEndsEvenStandardInputAfterWhatIsQueued(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		in, out := io.Pipe()
		defer out.Close()
		r, _ := newReceiver(t.Context(), endpoint.Streams(in, nil, false), QueueSize)
		defer r.Close()
		io.WriteString(out, "queued")
		synctest.Wait()
		r.Stop()
		if got, err := io.ReadAll(r); string(got) != "queued" || err != nil {
			t.Errorf("got %q, %v", got, err)
		}
	})
}

func TestAFullQueueHoldsTheWireBackAndAFailureComesLast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 100_000
		data := randomBytes(10 * limit)
		source := bytes.NewReader(data)
		failure := errors.New("unplugged")
		r, _ := newReceiver(t.Context(), endpoint.Streams(io.MultiReader(source, iotest.ErrReader(failure)), nil, false), limit)
		defer r.Close()
		synctest.Wait()
		if taken := len(data) - source.Len(); taken < limit || taken > limit+readSize || !r.FellBehind() {
			t.Errorf("%d bytes were taken, and FellBehind is %v", taken, r.FellBehind())
		}
		if got, err := io.ReadAll(r); !bytes.Equal(got, data) || !errors.Is(err, failure) {
			t.Errorf("%d bytes came, and %v", len(got), err)
		}
	})
}

func TestAQueueKeepsOrderWhateverTheSizes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	sizes := []int{1, 1000, chunkSize - 1, chunkSize, chunkSize + 1, 12 * chunkSize}
	data := randomBytes(64 * chunkSize)
	q := newQueue(len(data))
	for written, read := 0, 0; read < len(data); {
		size := sizes[random.IntN(len(sizes))]
		if random.IntN(2) == 0 {
			size = min(size, len(data)-written)
			q.write(data[written:][:size/2], data[written:][size/2:size])
			written += size
		} else {
			size = min(size, written-read)
			expect(t, q, data[read:][:size])
			read += size
		}
		if held := len(q.chunks) + len(q.spare); held > (written-read)/chunkSize+2+spareChunks {
			t.Fatalf("%d chunks hold %d bytes", held, written-read)
		}
	}
}
