package main

import (
	"strings"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

func TestLinkHintsNameTheLikelyCauseAndNoOther(t *testing.T) {
	fresh := linkHints{wire: endpoint.Traits{ByteTime: time.Millisecond}}
	faded := linkHints{hasWorked: true}
	for _, c := range []struct {
		hints                 linkHints
		reason, names, spares string
	}{
		{fresh, session.ReasonUnreadable, "same key", "--rate"},
		{fresh, session.ReasonSlow, "--rate 120", "--half-duplex"},
		{fresh, session.ReasonBlocked, "CTS", "key"},
		{fresh, session.ReasonOneWay, "--half-duplex", "key"},
		{fresh, session.ReasonCoded, "fec=on", "key"},
		{fresh, session.ReasonUncoded, "fec=on", "key"},
		{faded, session.ReasonUncoded, "noise", "fec=on"},
		{faded, session.ReasonNothing, "the line is out", "key"},
		{faded, session.ReasonUnreadable, "noise", "key"},
	} {
		hint := c.hints.explain(session.Event{Kind: session.NoPeer, Reason: c.reason, Rate: 119.8})
		if !strings.Contains(hint, c.names) || strings.Contains(hint, c.spares) {
			t.Errorf("%s: %q should name %q and not %q", c.reason, hint, c.names, c.spares)
		}
	}
}
