package endpoint

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"sync/atomic"
	"testing"
	"time"
)

// patience is how long a test waits for what should come at once.
const patience = 30 * time.Second

// connect opens a UDP endpoint. Its socket closes when patience runs out, so
// that no Receive waits for ever.
func connect(t *testing.T, name string) (Socket, netip.AddrPort) {
	t.Helper()
	port, err := mustParse(t, name).Open(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	address, _ := netip.ParseAddrPort(mustParse(t, port.String()).Address)
	return connectPort(t, port), address
}

func connectPort(t *testing.T, port Port) Socket {
	t.Helper()
	conn, err := port.Connect(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	timer := time.AfterFunc(patience, func() { conn.Close() })
	t.Cleanup(func() {
		timer.Stop()
		conn.Close()
	})
	return conn.(Socket)
}

func send(t *testing.T, conn Conn, text string, to netip.AddrPort) {
	t.Helper()
	if _, err := conn.Send([]byte(text), to); err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, conn Conn, want string) (from netip.AddrPort) {
	t.Helper()
	buffer := make([]byte, 1<<16)
	n, from, err := conn.Receive(buffer)
	if err != nil || string(buffer[:n]) != want {
		t.Fatalf("got %q, %v; want %q", buffer[:n], err, want)
	}
	return from
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for !holds() {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
		time.Sleep(time.Millisecond)
	}
}

func needLinuxLoopback(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux's loopback has many addresses, and carries multicast unasked")
	}
}

func hasIPv6() bool {
	conn, err := net.ListenPacket("udp", "[::1]:0")
	return err == nil && conn.Close() == nil
}

func TestAWildcardListenerRepliesFromTheAddressThatWasDialled(t *testing.T) {
	needLinuxLoopback(t)
	listener, address := connect(t, "udp-listen://0.0.0.0:0")
	hosts := []string{"127.0.0.2", "127.0.0.3", "127.0.0.1"}
	if hasIPv6() {
		hosts = append(hosts, "[::1]")
	}
	var diallers []Socket
	var senders []netip.AddrPort
	for _, host := range hosts {
		dialler, _ := connect(t, fmt.Sprintf("udp://%s:%d", host, address.Port()))
		send(t, dialler, host, netip.AddrPort{})
		diallers = append(diallers, dialler)
		senders = append(senders, expect(t, listener, host))
	}
	for i, dialler := range diallers {
		send(t, listener, "reply", senders[i])
		expect(t, dialler, "reply")
	}
}

// This is the wildcard listener of a machine without IPv6.
func TestAnIPv4OnlyListenerRepliesFromTheAddressThatWasDialled(t *testing.T) {
	needLinuxLoopback(t)
	conn, err := net.ListenUDP("udp4", nil)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	conn.SetDeadline(time.Now().Add(patience))
	listener := &listeningUDP{udpSocket: newUDPSocket(conn)}
	listener.askForDestinations(true)
	dialler, _ := connect(t, fmt.Sprintf("udp://127.0.0.2:%d", conn.LocalAddr().(*net.UDPAddr).Port))
	send(t, dialler, "hello", netip.AddrPort{})
	send(t, listener, "reply", expect(t, listener, "hello"))
	expect(t, dialler, "reply")
}

func TestStrangersNeitherGrowAListenerNorDisplaceAPeerThatSends(t *testing.T) {
	var dialled dialledAddresses
	local := netip.MustParseAddr("127.0.0.2")
	peer := netip.AddrPortFrom(local, 0)
	for i := range 10 * maxRecentSenders {
		if i%(maxRecentSenders-1) == 0 {
			dialled.remember(peer, local)
		}
		dialled.remember(netip.AddrPortFrom(local, uint16(i+1)), netip.IPv6Loopback())
		if got, _ := dialled.by(peer); got != local {
			t.Fatalf("after %d strangers, the peer dialled %v", i, got)
		}
	}
	if kept := len(dialled.recent) + len(dialled.older); kept > 2*maxRecentSenders {
		t.Errorf("%d senders are kept", kept)
	}
}

func TestASilentNameIsLookedUpAgainAndFollowed(t *testing.T) {
	needLinuxLoopback(t)
	old, address := connect(t, "udp-listen://127.0.0.2:0")
	moved, _ := connect(t, fmt.Sprintf("udp-listen://127.0.0.3:%d", address.Port()))
	var answer atomic.Value
	var lookUps atomic.Int64
	answer.Store([]string{"127.0.0.2"})
	conn := connectPort(t, &dialler{
		Endpoint: mustParse(t, fmt.Sprintf("udp://base.invalid:%d", address.Port())),
		lookUp: func(context.Context, string) ([]string, error) {
			lookUps.Add(1)
			return answer.Load().([]string), nil
		},
		lookUpAfter: time.Millisecond,
	})
	replies := make(chan string)
	go func() { // This Receive begins on the first socket.
		buffer := make([]byte, 100)
		n, _, _ := conn.Receive(buffer)
		replies <- string(buffer[:n])
	}()
	sendThroughLookUps := func() {
		enough := lookUps.Load() + 3
		eventually(t, "the name is looked up", func() bool {
			send(t, conn, "hello", netip.AddrPort{})
			return lookUps.Load() >= enough
		})
	}

	first := conn.(*dialledUDP).socket.Load()
	for _, addresses := range [][]string{{"127.0.0.3", "127.0.0.2"}, nil} {
		answer.Store(addresses)
		sendThroughLookUps()
		if conn.(*dialledUDP).socket.Load() != first {
			t.Fatalf("the answer %v made it leave its address", addresses)
		}
	}
	expect(t, old, "hello")

	answer.Store([]string{"127.0.0.3"})
	sendThroughLookUps()
	send(t, conn, "hello", netip.AddrPort{})
	send(t, moved, "reply", expect(t, moved, "hello"))
	if reply := <-replies; reply != "reply" {
		t.Errorf("the reply is %q", reply)
	}
}

func TestAsManyDatagramsAsTheirChargeAllowsFitTheBuffer(t *testing.T) {
	for _, size := range []int{0, 64, 200, 700, 1232, 1700, 3696, 9000} {
		listener, address := connect(t, "udp-listen://:0")
		large := listener.ReadBuffer()
		listener.RequestReadBuffer(64 << 10)
		buffer := listener.ReadBuffer()
		if buffer < 64<<10 || buffer >= large {
			t.Fatalf("the buffer went from %d to %d bytes", large, buffer)
		}
		dialler, _ := connect(t, "udp://"+address.String())
		datagram := string(make([]byte, size))
		for range buffer / DatagramCharge(size) {
			send(t, dialler, datagram, netip.AddrPort{})
		}
		for range buffer / DatagramCharge(size) {
			expect(t, listener, datagram)
		}
	}
}

func TestBatchesKeepTheirDatagramsApartAndInOrder(t *testing.T) {
	hosts := []string{"127.0.0.1"}
	if hasIPv6() {
		hosts = append(hosts, "[::1]")
	}
	for _, host := range hosts {
		listener, address := connect(t, "udp-listen://"+host+":0")
		dialler, _ := connect(t, "udp://"+address.String())
		var datagrams [][]byte
		for i := range 40 {
			datagrams = append(datagrams, bytes.Repeat([]byte{byte(i)}, 1+30*i))
		}
		if err := dialler.SendBatch(datagrams); err != nil {
			t.Fatal(err)
		}
		expect(t, listener, string(datagrams[0]))
		buffers := [][]byte{make([]byte, 2000), make([]byte, 2000), make([]byte, 2000)}
		for rest := datagrams[1:]; len(rest) > 0; {
			n, err := listener.ReceiveBatch(buffers)
			if err != nil {
				t.Fatal(err)
			}
			for i, got := range buffers[:n] {
				if !bytes.Equal(got, rest[i]) {
					t.Fatalf("got %d bytes; want %d", len(got), len(rest[i]))
				}
			}
			rest = rest[n:]
		}
	}
}

func TestDatagramsThatAreTooLargeOrRefusedAreCountedAndEndNothing(t *testing.T) {
	listener, address := connect(t, "udp-listen://:0")
	dialler, _ := connect(t, "udp://"+address.String())
	if err := dialler.SendBatch([][]byte{[]byte("before"), make([]byte, 70000), []byte("after")}); err != nil {
		t.Fatal(err)
	}
	expect(t, listener, "before")
	listener.Send(make([]byte, 70000), expect(t, listener, "after"))
	for _, socket := range []Socket{dialler, listener} {
		if n := socket.Undelivered(); n != 1 {
			t.Errorf("%T: %d datagrams were not delivered", socket, n)
		}
	}

	listener.Close()
	dialler, _ = connect(t, "udp://"+address.String())
	go dialler.Receive(make([]byte, 1))
	for i := range int64(3) {
		send(t, dialler, "12345", netip.AddrPort{})
		eventually(t, "the refusal is counted", func() bool { return dialler.Undelivered() == i+1 })
	}
}

func TestEveryMemberOfAGroupAndNoOtherGetsItsDatagrams(t *testing.T) {
	needLinuxLoopback(t)
	first, address := connect(t, "udp-listen://239.255.77.1:0?interface=lo")
	at := func(scheme, group string) Socket {
		socket, _ := connect(t, fmt.Sprintf("%s://%s:%d?interface=lo", scheme, group, address.Port()))
		return socket
	}
	second := at("udp-listen", "239.255.77.1")
	other := at("udp-listen", "239.255.77.2")
	send(t, at("udp", "239.255.77.2"), "two", netip.AddrPort{})
	expect(t, other, "two")
	send(t, at("udp", "239.255.77.1"), "one", netip.AddrPort{})
	expect(t, second, "one")
	if from := expect(t, first, "one"); !from.Addr().IsLoopback() {
		t.Errorf("it came from %v", from)
	}
}

func TestAGroupsSenderHasItsTTL(t *testing.T) {
	needLinuxLoopback(t)
	for settings, want := range map[string]int{"": 1, ",ttl=200": 200} {
		sender, _ := connect(t, "udp://239.255.77.1:9?interface=lo"+settings)
		if ttl, err := sender.(*dialledUDP).socket.Load().batches.MulticastTTL(); ttl != want {
			t.Errorf("%q gives %d, %v", settings, ttl, err)
		}
	}
}

func TestAMissingInterface(t *testing.T) {
	for _, scheme := range []string{"udp", "udp-listen"} {
		e := mustParse(t, scheme+"://239.255.77.1:9?interface=missing0")
		_, err := e.Open(t.Context())
		expectAdvice(t, e, err, "no such network interface")
	}
}
