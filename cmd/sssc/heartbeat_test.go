package main

import (
	"bufio"
	"encoding/json"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc"
)

// awaitEvent reads a report up to an event, and checks that every line has its time.
func awaitEvent(t *testing.T, report *bufio.Reader, want string) {
	t.Helper()
	for {
		line, err := report.ReadBytes('\n')
		var record struct {
			Event string
			Time  time.Time
		}
		if err != nil || json.Unmarshal(line, &record) != nil || record.Time.IsZero() {
			t.Fatalf("waiting for %s, got %q, %v", want, line, err)
		}
		if record.Event == want {
			return
		}
	}
}

// heartbeatReport is that of a receiver whose sender starts late, says nothing, and dies.
func heartbeatReport(t *testing.T) []byte {
	key := gcmKeyFile(t)
	output := t.TempDir() + "/log"
	receiver := newWireEnd(t, "decrypt", "-k", key, "--wire", "udp-listen://127.0.0.1:0", "--follow", "--heartbeat", "100ms", "-o", output, "--report", "-")
	stdout, _ := receiver.StdoutPipe()
	receiver.start(t)
	var lines strings.Builder
	report := bufio.NewReader(io.TeeReader(stdout, &lines))
	awaitEvent(t, report, "sender-silent")

	sender := newWireEnd(t, "encrypt", "-k", key, "--repair", "10%", "--heartbeat", "100ms", "--wire", "udp://"+receiver.address)
	stdin, _ := sender.StdinPipe()
	defer stdin.Close()
	sender.start(t)
	awaitEvent(t, report, "sender-back")
	sender.Process.Kill()
	sender.end()
	awaitEvent(t, report, "sender-silent")

	receiver.Process.Kill()
	if _, said := receiver.end(); !strings.Contains(said, "the sender is back") || !strings.Contains(said, "no frame for 300ms") {
		t.Errorf("the receiver said %q", said)
	}
	return []byte(lines.String())
}

func TestAReceiverTellsAQuietSenderFromADeadOne(t *testing.T) { heartbeatReport(t) }

// An envelope for someone else gives the watch a Reader, under which no frame verifies.
func TestAReaderThatHasVerifiedNothingDoesNotBringTheSenderBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		key, err := sssc.GenerateKey(sssc.AESGCM, nil)
		if err != nil {
			t.Fatal(err)
		}
		reader, err := sssc.NewReader(strings.NewReader(""), key, nil)
		if err != nil {
			t.Fatal(err)
		}
		var changes []bool
		watch := watchSender(time.Second, func(isSilent bool) { changes = append(changes, isSilent) })
		time.Sleep(time.Minute)
		watch.follow(reader)
		watch.stop()
		if len(changes) != 1 || !changes[0] {
			t.Errorf("the silence changed to %v", changes)
		}
	})
}
