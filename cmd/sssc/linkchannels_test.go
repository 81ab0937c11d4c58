package main

import (
	"strings"
	"testing"

	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/link/tunnel"
)

func TestBytesOfAResetConnectionAreNotCalledLate(t *testing.T) {
	dropped := session.Event{Kind: session.Dropped, Offset: 7, Length: 3}
	withChannels := linkLog{config: tunnel.Config{Channels: make([]tunnel.Channel, 1)}}
	if message := withChannels.describe(dropped); !strings.Contains(message, "reset") {
		t.Errorf("with channels: %s", message)
	}
	if message := new(linkLog).describe(dropped); !strings.Contains(message, "at offset 7") {
		t.Errorf("without channels: %s", message)
	}
}

func TestBytesThatAChannelRefusedHaveNoOffset(t *testing.T) {
	record := newLinkRecord(session.Event{Kind: session.Dropped, Length: 3, Channel: "gps"})
	if record.Offset != nil || *record.Length != 3 {
		t.Errorf("got %+v", record)
	}
}
