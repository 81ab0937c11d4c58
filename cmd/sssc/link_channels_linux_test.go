package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/testutil/linesim"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

var soakCommand = flag.String("soak-command", "", "the path of a built sssc for TestChannelSoak, which then judges all of its resident memory")

// soakMaxOwnMemory is what an end may take beside the pages of its program file, if that is
// the test binary. It has several MiB more of those than the command for which it stands in.
const soakMaxOwnMemory = 14 << 20

func TestAChannelThatThePeerLacksIsNamedAndAnIdleLinkExitsWith0(t *testing.T) {
	key, port := newLinkKey(t), freePort("tcp")
	a := startLink(t, key, "tcp-listen://:"+port, "--plain", "web=tcp-listen://:0", "--plain", "gps=udp-listen://:0")
	b := startLink(t, key, "tcp://127.0.0.1:"+port, "--plain", "gps=tcp-listen://:0")
	awaitText(t, a.stderr, "the peer has no channel named web")
	awaitText(t, b.stderr, "nothing can pass on channel gps")
	a.Process.Signal(syscall.SIGTERM)
	a.expectExit(t, 0, "0 lost")
	b.Process.Signal(syscall.SIGTERM)
	b.expectExit(t, 0, "0 lost")
}

func TestEachEndSaysWhenOnlyOneHasChannels(t *testing.T) {
	t.Parallel()
	key, port := newLinkKey(t), freePort("udp")
	a, b := startLink(t, key, "udp-listen://:"+port, "--plain", "web=tcp-listen://:0"), startLink(t, key, "udp://127.0.0.1:"+port)
	awaitText(t, a.stderr, "this end has channels, and the other end has none")
	awaitText(t, b.stderr, "the other end has channels, and this end has none")
}

// TestChannelSoak keeps 16 connections busy through each noisy wire, and kills ends at random.
// Each connection must come back whole or be reset.
func TestChannelSoak(t *testing.T) {
	t.Parallel()
	var all sync.WaitGroup
	for name, lay := range noisyWires {
		all.Go(func() {
			t.Run(name, func(t *testing.T) {
				if name != "udp" {
					testenv.Slow(t, "soaks one more wire")
				}
				soakChannels(t, lay(t))
			})
		})
	}
	all.Wait()
}

func soakChannels(t *testing.T, wires [2]string) {
	const clients = 16
	service := serveLoopback(t, func(conn *net.TCPConn) {
		defer conn.Close()
		if _, err := io.Copy(conn, conn); err != nil {
			conn.SetLinger(0)
		}
	})
	key, entrance := newLinkKey(t), "127.0.0.1:"+freePort("tcp")
	plains := [2]string{"echo=tcp-listen://" + entrance, "echo=tcp://" + service}
	var ends [2]*exec.Cmd
	var said [2]bytes.Buffer // by the latest run of each end
	start := func(side int) {
		said[side].Reset()
		ends[side] = exec.CommandContext(t.Context(), cmp.Or(*soakCommand, "sssc"), "link", "-k", key, "--wire", wires[side], "--plain", plains[side])
		ends[side].Stderr = &said[side]
		keys.Must(0, ends[side].Start())
	}
	peak, ownPeak := 0, 0
	kill := func(side int) {
		pid := ends[side].Process.Pid
		resident := memoryOf(pid, "VmHWM")
		peak = max(peak, resident)
		ownPeak = max(ownPeak, resident-memoryOf(pid, "RssFile"))
		ends[side].Process.Kill()
		ends[side].Wait()
		if t.Failed() {
			t.Logf("side %d said:\n%s", side, &said[side])
		}
	}
	start(0)
	start(1)

	var whole, reset, verified atomic.Int64
	working, stop := context.WithCancel(t.Context())
	var busy sync.WaitGroup
	for i := range clients {
		busy.Go(func() {
			r := streamtest.Seeded(fmt.Sprint(t.Name(), i))
			for working.Err() == nil && !t.Failed() {
				data := streamtest.Bytes(r, r.IntN(1<<(10+i%11)))
				if echoThrough(working, t, entrance, data) {
					whole.Add(1)
					verified.Add(int64(len(data)))
				} else {
					reset.Add(1)
					time.Sleep(100 * time.Millisecond)
				}
			}
		})
	}
	awaitTraffic := func() {
		before, begin := whole.Load(), time.Now()
		for whole.Load() < before+clients && !t.Failed() {
			time.Sleep(10 * time.Millisecond)
			if time.Since(begin) > 3*soakStall {
				t.Errorf("the link has stalled, with %d connections whole", whole.Load()-before)
				ends[0].Process.Signal(syscall.SIGUSR1)
				ends[1].Process.Signal(syscall.SIGUSR1)
				time.Sleep(time.Second)
			}
		}
	}

	r := streamtest.Rand(t)
	kills, begin := 0, time.Now()
	for ; (time.Since(begin) < *soakTime || kills < 2) && !t.Failed(); kills++ {
		awaitTraffic()
		time.Sleep(randomPause(r, min(*soakTime/4, 6*time.Second)))
		side := r.IntN(2)
		kill(side)
		time.Sleep(randomPause(r, min(*soakTime/8, 2*time.Second)))
		start(side)
	}
	awaitTraffic()
	stop()
	busy.Wait()
	kill(0)
	kill(1)
	t.Logf("%d kills; %d connections whole, with %d bytes each way; %d refused or reset; at most %d KiB resident, and %d KiB beside the program",
		kills, whole.Load(), verified.Load(), reset.Load(), peak>>10, ownPeak>>10)
	switch {
	case ownPeak == 0:
		t.Error("the memory of the ends was not measured")
	case *soakCommand != "" && peak > soakMaxRSS:
		t.Errorf("an end took %d KiB, and may take %d", peak>>10, soakMaxRSS>>10)
	case *soakCommand == "" && ownPeak > soakMaxOwnMemory && !raceDetectorIsOn():
		t.Errorf("an end took %d KiB beside the program, and may take %d", ownPeak>>10, soakMaxOwnMemory>>10)
	}
}

func randomPause(r *rand.Rand, limit time.Duration) time.Duration {
	return time.Duration(r.Int64N(int64(limit)))
}

func memoryOf(pid int, field string) (bytes int) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, value, _ := strings.Cut(string(status), field+":")
	fmt.Sscan(value, &bytes)
	return bytes << 10
}

// echoThrough reports whether data came back whole. Anything else but a reset fails the test.
func echoThrough(ctx context.Context, t *testing.T, address string, data []byte) (isWhole bool) {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return false
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	conn.SetDeadline(time.Now().Add(5 * time.Minute))
	written := make(chan error, 1)
	go func() {
		_, err := conn.Write(data)
		written <- errors.Join(err, conn.(*net.TCPConn).CloseWrite())
	}()
	got, err := io.ReadAll(conn)
	conn.Close()
	// The system reports a reset to one call only, which may be the write.
	wasReset := errors.Join(err, <-written) != nil
	if !bytes.HasPrefix(data, got) || len(got) < len(data) && !wasReset || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("%d of %d bytes came back, or wrong ones, and then %v", len(got), len(data), err)
	}
	return len(got) == len(data) && !wasReset
}

// The times are logged and not judged, since they depend on the machine. The same work is
// judged in virtual time by package tunnel.
func TestRealProgramsShareOneRadio(t *testing.T) {
	testenv.Slow(t, "takes a minute")
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), 4*time.Minute)
	defer cancel()
	ssh, https := startSSHServer(t), startHTTPSServer(t)
	bulk := serveLoopback(t, func(conn *net.TCPConn) {
		defer conn.Close()
		io.Copy(conn, rand.NewChaCha8([32]byte{}))
	})
	line := openLinkedLine(t, linesim.FieldRadio)
	sshPort, webPort, bulkPort := freePort("tcp"), freePort("tcp"), freePort("tcp")
	line.start(serverEnd, "ssh=tcp://"+ssh.address, "--plain", "web=tcp://"+https.Listener.Addr().String(), "--plain", "bulk=tcp://"+bulk)
	_, messages := line.start(userEnd, "ssh=tcp-listen://:"+sshPort, "--plain", "web=tcp-listen://:"+webPort, "--plain", "bulk=tcp-listen://:"+bulkPort)
	for !bytes.Contains(keys.Must(os.ReadFile(messages)), []byte("peer up")) && ctx.Err() == nil {
		time.Sleep(20 * time.Millisecond)
	}

	copying := keys.Must(net.Dial("tcp", "127.0.0.1:"+bulkPort))
	defer copying.Close()
	var copied atomic.Int64
	go func() {
		for {
			n, err := io.CopyN(io.Discard, copying, 1000)
			copied.Add(n)
			if err != nil {
				return
			}
		}
	}()
	shell := ssh.openShell(ctx, t, sshPort)
	shell.enter("")
	before := copied.Load()
	var prompts []time.Duration
	for range 15 {
		typed := time.Now()
		shell.enter("\n")
		prompts = append(prompts, time.Since(typed))
	}
	asked := time.Now()
	https.download(ctx, t, webPort, randomLines(t, 3000))
	slices.Sort(prompts)
	t.Logf("Enter brought a prompt after %v in the median, and %v at most; a page over HTTPS took %v", prompts[len(prompts)/2], slices.Max(prompts), time.Since(asked))
	if copied.Load() == before {
		t.Error("the copy stood still meanwhile")
	}
}
