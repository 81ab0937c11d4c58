package main

import (
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/link"
	"github.com/sssc/sssc/transfer"
)

// hintsInto returns hints that are written down, and not shown.
func hintsInto(said *strings.Builder) *peerHints {
	say := func(format string, args ...any) { fmt.Fprintf(said, format+"\n", args...) }
	return &peerHints{peer: "sssc receive", say: say}
}

func TestAdviceOnAnAbsentPeerIsGivenOnceAndOnlyAtFirst(t *testing.T) {
	var said strings.Builder
	hints := hintsInto(&said)
	hints.take(link.Event{Kind: link.EventNoPeer, Reason: "nothing"})
	hints.take(link.Event{Kind: link.EventNoPeer, Reason: "fec"})
	hints.take(link.Event{Kind: link.EventNoPeer, Reason: "fec"})
	hints.take(link.Event{Kind: link.EventPeerUp})
	hints.take(link.Event{Kind: link.EventNoPeer, Reason: "unreadable"})
	if got := said.String(); strings.Count(got, "\n") != 1 || !strings.Contains(got, "has fec=on") {
		t.Errorf("got %q", got)
	}
}

func TestAPeerThatNeverAnswersIsPointedOut(t *testing.T) {
	key := gcmKey(t)
	for _, answer := range []string{"", "an answer"} {
		synctest.Test(t, func(t *testing.T) {
			a, b := net.Pipe()
			conn, peer := keys.Must(link.New(a, key, nil)), keys.Must(link.New(b, key, nil))
			defer conn.Close()
			defer peer.Close()
			io.WriteString(peer, answer)
			io.ReadFull(conn, make([]byte, len(answer)))

			// The hashing is over, though the latest progress is still of that.
			var status transferStatus
			status.onProgress(transfer.Progress{Preparing: true, Done: 1, Total: 1})
			var said strings.Builder
			hintsInto(&said).expectAnswer(conn, status.isPreparing)
			time.Sleep(answerHintDelay)
			synctest.Wait()
			if strings.Contains(said.String(), "it is not sssc receive") != (answer == "") {
				t.Errorf("after %q, got %q", answer, said.String())
			}
		})
	}
}

func TestAOneWayReceiverSaysThatItsKeyDoesNotFit(t *testing.T) {
	for _, opens := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			warnings := 0
			check := &keyCheck{wire: strings.NewReader(strings.Repeat("x", 50_000)), warn: func() { warnings++ }}
			io.Copy(io.Discard, check)
			if opens {
				check.pass()
			}
			time.Sleep(strangeTime)
			synctest.Wait()
			if opens && warnings != 0 || !opens && warnings != 1 {
				t.Errorf("got %d warnings, where the stream's opening is %v", warnings, opens)
			}
		})
	}
}

func TestAFailureThatWasMadeGoodIsNotInTheSummary(t *testing.T) {
	log := &transferLog{verb: "received", totals: transferTotals{Files: 1, Failures: 1}}
	if err := log.finish(nil); err != nil || log.totals.Failures != 0 {
		t.Errorf("got %v, and %d failures", err, log.totals.Failures)
	}
}
