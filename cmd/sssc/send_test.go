package main

import (
	"bytes"
	"crypto/sha256"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"filippo.io/age"

	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/link"
	"github.com/sssc/sssc/transfer"
)

func init() {
	jsonSamples["sssc send --report"] = func(t *testing.T) []byte {
		return transferReport(t, transferFileEvents)
	}
	jsonSamples["sssc receive --report"] = func(t *testing.T) []byte {
		return transferReport(t, slices.Concat(transferFileEvents, []transfer.Event{
			{Kind: transfer.EventTransferMissing, Transfer: 1, Count: 1},
			{Kind: transfer.EventTransferFailed, Transfer: 1, Reason: "why"},
			{Kind: transfer.EventTransferRepeated, Transfer: 1, Reason: "why"},
			{Kind: transfer.EventSenderSilent},
			{Kind: transfer.EventSenderBack},
			{Kind: transfer.EventSenderNew},
		}))
	}
}

var transferFileEvents = []transfer.Event{
	{Kind: transfer.EventFile, Name: "a", StoredAs: "a.1", Size: 1, Existed: true, Reason: "why", Transfer: 1},
	{Kind: transfer.EventFileFailed, Name: "b", Reason: "why", Transfer: 1},
}

// transferReport gives the command's log the events, since real ones would take many faults.
func transferReport(t *testing.T, events []transfer.Event) []byte {
	path := filepath.Join(t.TempDir(), "report.jsonl")
	var files fileSet
	defer files.close()
	report := keys.Must(files.openReport(reportFlags{path: path}, false, eventlog.Options{Timed: true}))
	for _, e := range events {
		report.Add(newTransferRecord(e))
	}
	(&transferLog{report: report}).reportStatus(link.Status{})
	if err := report.Finish(transferTotals{}, io.ErrUnexpectedEOF); err != nil {
		t.Fatal(err)
	}
	return contentOf(t, path)
}

// awaitFile waits until a file that matches a pattern has at least a size, and returns its size.
func awaitFile(t *testing.T, pattern string, size int64) int64 {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		for _, path := range keys.Must(filepath.Glob(pattern)) {
			if info, err := os.Stat(path); err == nil && info.Size() >= size {
				return info.Size()
			}
		}
	}
	t.Fatalf("%s has not reached %d bytes", pattern, size)
	return 0
}

func wantReceived(t *testing.T, dir string, want []byte) {
	t.Helper()
	if !bytes.Equal(contentOf(t, dir, "file"), want) {
		t.Fatal("the file has arrived with other contents")
	}
}

func TestACopyGoesOnAfterEitherEndIsKilled(t *testing.T) {
	testenv.Slow(t, "runs in real time")
	for _, network := range []string{"tcp", "udp"} {
		t.Run(network, func(t *testing.T) {
			t.Parallel()
			data := streamtest.Bytes(streamtest.Seeded("killed"), 3_000_000)
			key, path, inbox := gcmKeyFile(t), tempFile(t, data), t.TempDir()
			part := filepath.Join(inbox, ".sssc-partial", "*.part")
			receive := func(address string) *wireEnd {
				return newWireEnd(t, "receive", "-k", key, "--wire", network+"-listen://"+address, inbox).start(t)
			}
			receiver := receive("127.0.0.1:0")
			send := func() *wireEnd {
				return newWireEnd(t, "send", "-k", key, "--rate", "2MB", "--wire", network+"://"+receiver.address, path).start(t)
			}
			sender := send()

			awaitFile(t, part, 500_000)
			sender.Process.Kill()
			sender.end()
			sender = send()

			awaitFile(t, part, 1_500_000)
			receiver.Process.Kill()
			receiver.end()
			if _, err := os.Stat(filepath.Join(inbox, "file")); err == nil {
				t.Fatal("half a file has its name")
			}
			receiver = receive(receiver.address)

			receiver.expect(t, 0, "received 1 file")
			sender.expect(t, 0, "the link has broken")
			wantReceived(t, inbox, data)
		})
	}
}

// The envelope of a recipient's stream is in its first datagrams, which are lost here.
func TestFilesForARecipientCrossALossyDiode(t *testing.T) {
	identity := keys.Must(age.GenerateX25519Identity())
	data := streamtest.Bytes(streamtest.Seeded("diode"), 2_000_000)
	inbox := t.TempDir()
	receiver := newWireEnd(t, "receive", "-i", tempFile(t, []byte(identity.String())), "--one-way", "--idle", "1s", "--wire", "udp-listen://127.0.0.1:0", inbox).start(t)
	wire := diode{lostFirst: 100, lostLast: 20, lostShare: 0.02, random: rand.New(rand.NewPCG(1, 1))}
	newWireEnd(t, "send", "-r", identity.Recipient().String(), "--one-way", "--rate", "20Mbit", "--wire", "udp://"+wire.open(t, receiver.address), tempFile(t, data)).
		start(t).expect(t, 0, "sent 1 file")
	receiver.expect(t, 0, "received 1 file")
	wantReceived(t, inbox, data)
}

func TestAWatchedFolderIsSentUntilASignalComes(t *testing.T) {
	testenv.Slow(t, "runs in real time")
	if runtime.GOOS == "windows" {
		t.Skip("needs signals")
	}
	for _, mode := range []string{"--one-way=true", "--one-way=false"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			key, outbox, sent, inbox := gcmKeyFile(t), t.TempDir(), t.TempDir(), t.TempDir()
			receiver := newWireEnd(t, "receive", "-k", key, mode, "--follow", "--wire", "udp-listen://127.0.0.1:0", inbox).start(t)
			sender := newWireEnd(t, "send", "-k", key, mode, "--watch", outbox, "--sent", sent, "--wire", "udp://"+receiver.address).start(t)
			for _, name := range []string{"first", "second"} {
				if err := os.WriteFile(filepath.Join(outbox, name), []byte(name), 0o666); err != nil {
					t.Fatal(err)
				}
				awaitFile(t, filepath.Join(inbox, name), 1)
				awaitFile(t, filepath.Join(sent, name), 1)
			}
			sender.Process.Signal(os.Interrupt)
			sender.expect(t, 0, "sent 2 files")
			receiver.Process.Signal(os.Interrupt)
			receiver.expect(t, 0, "received 2 files")
		})
	}
}

// A limit on the size of files makes a write fail as a full disk does.
func TestAWriteThatFailsCostsOnlyItsFile(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs ulimit")
	}
	key, outbox, inbox := gcmKeyFile(t), t.TempDir(), t.TempDir()
	for name, size := range map[string]int{"a-large": 1 << 20, "file": 10} {
		if err := os.WriteFile(filepath.Join(outbox, name), make([]byte, size), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	receiver := newWireEnd(t, "receive", "-k", key, "--wire", "tcp-listen://127.0.0.1:0", inbox)
	receiver.Path = keys.Must(exec.LookPath("sh"))
	receiver.Args = append([]string{"sh", "-c", `ulimit -f 100 && exec "$@"`, "sh"}, receiver.Args...)
	receiver.start(t)
	newWireEnd(t, "send", "-k", key, "--wire", "tcp://"+receiver.address, outbox+"/.").start(t).expect(t, 3, "a-large was not sent: file too large")
	receiver.expect(t, 3, "a-large was not received: file too large")
	wantReceived(t, inbox, make([]byte, 10))
}

func TestAReceivedNameCannotActOnTheTerminal(t *testing.T) {
	log := transferLog{verb: "received", namesEach: true}
	for _, kind := range []transfer.EventKind{transfer.EventFile, transfer.EventFileFailed} {
		message := log.describe(transfer.Event{Kind: kind, Name: "a\nsssc: b\x1b[2J", StoredAs: "\r", Reason: "\x1b\n"})
		if message == "" || strings.ContainsAny(message, "\n\r\x1b") {
			t.Errorf("got %q", message)
		}
	}
}

// BenchmarkOneWayFile is 1 GB over UDP on loopback, from disk to disk. It fails if the
// file does not arrive whole at a rate. Its time includes preparing and unpacking.
func BenchmarkOneWayFile(b *testing.B) {
	size, rates := int(1e9), []string{"400Mbit", "600Mbit", "1Gbit"}
	if testing.Short() {
		// A short run only shows that the benchmark works, on a machine that may be busy.
		size, rates = 1e6, []string{"10Mbit"}
	}
	data := streamtest.Bytes(streamtest.Seeded("gigabyte"), size)
	key, path, want := gcmKeyFile(b), tempFile(b, data), sha256.Sum256(data)
	for _, rate := range rates {
		b.Run(rate, func(b *testing.B) {
			b.SetBytes(int64(len(data)))
			for b.Loop() {
				inbox := b.TempDir()
				receiver := newWireEnd(b, "receive", "-k", key, "--one-way", "--idle", "30s", "--wire", "udp-listen://127.0.0.1:0", inbox).start(b)
				newWireEnd(b, "send", "-k", key, "--one-way", "--rate", rate, "--wire", "udp://"+receiver.address, path).start(b).expect(b, 0, "")
				receiver.expect(b, 0, "received 1 file")
				b.StopTimer()
				if sha256.Sum256(keys.Must(os.ReadFile(filepath.Join(inbox, "file")))) != want {
					b.Fatal("the file differs")
				}
				os.RemoveAll(inbox)
				b.StartTimer()
			}
		})
	}
}
