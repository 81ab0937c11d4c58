package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/sssc/sssc/internal/link/mux"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/link/tunnel"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// A plainFlag is the link's --plain: one endpoint with no name, or any number with names.
type plainFlag struct {
	endpointFlag // has no Kind if there are channels
	hasUnnamed   bool
	channels     []namedEndpoint
}

type namedEndpoint struct {
	name string
	endpoint.Endpoint
}

var errMixedPlain = errors.New("a link has either one endpoint with no name, or channels; write each as NAME=ENDPOINT")

func (p *plainFlag) Set(value string) error {
	// An endpoint has a colon before any equals sign, and a name has none.
	name, rest, isNamed := strings.Cut(value, "=")
	if !isNamed || strings.ContainsAny(name, ":/") {
		if len(p.channels) > 0 {
			return errMixedPlain
		}
		if p.hasUnnamed {
			warnf("--plain is given more than once, and only the last one counts; to carry several, write each as NAME=ENDPOINT")
		}
		p.hasUnnamed = true
		return p.endpointFlag.Set(value)
	}
	if p.hasUnnamed {
		return errMixedPlain
	}
	if !mux.IsName(name) {
		return fmt.Errorf("a channel's name has from 1 to %d letters, digits, - and _", mux.MaxNameLength)
	}
	e, err := endpoint.Parse(rest)
	if err != nil {
		return err
	}
	p.Endpoint = endpoint.Endpoint{}
	p.channels = append(p.channels, namedEndpoint{name, e})
	return nil
}

// open opens the plain side of a link. closeAll closes what was opened, also after an error.
func (p *plainFlag) open(ctx context.Context, config *tunnel.Config) (closeAll func(), err error) {
	var ports []endpoint.Port
	closeAll = func() {
		for _, port := range ports {
			port.Close()
		}
	}
	if len(p.channels) == 0 {
		config.Plain, err = p.Open(ctx)
		if err == nil {
			ports = append(ports, config.Plain)
		}
		return closeAll, err
	}
	for _, c := range p.channels {
		port, err := c.Open(ctx)
		if err != nil {
			return closeAll, fmt.Errorf("channel %s: %w", c.name, err)
		}
		ports = append(ports, port)
		config.Channels = append(config.Channels, tunnel.Channel{Name: c.name, Port: port})
	}
	return closeAll, nil
}

func (o *linkOptions) checkChannels(hasLinger bool) error {
	for _, c := range o.plain.channels {
		switch {
		case c.Kind == endpoint.Stdio:
			return usagef("channel %s is standard input and output, which cannot be reset; name a TCP, UDP or serial endpoint", c.name)
		case c.FEC:
			return usagef("channel %s has fec=on, which is a setting of the wire; move it to --wire", c.name)
		case c.Kind == endpoint.Serial && o.wire.Kind == endpoint.Serial && c.Address == o.wire.Address:
			return usagef("--wire and channel %s are both %s; name another endpoint for one of them", c.name, text.Quote(c.Address))
		case hasLinger:
			return usagef("a link with channels runs until it is stopped; leave out --linger")
		}
	}
	return nil
}

func (o *linkOptions) checkConfig(config tunnel.Config) error {
	if len(o.plain.channels) == 0 {
		return config.Check(o.wire.Traits(), o.plain.Traits())
	}
	var names []string
	for _, c := range o.plain.channels {
		names = append(names, c.name)
	}
	return config.CheckChannels(o.wire.Traits(), names)
}

func describePlain(config tunnel.Config) string {
	if config.Plain != nil {
		return config.Plain.String()
	}
	var channels []string
	for _, c := range config.Channels {
		channels = append(channels, c.Name+"="+c.Port.String())
	}
	return strings.Join(channels, " ")
}

// describeChannelEvent returns the message for an event of a link with channels, unless a link
// without them has the same.
func describeChannelEvent(e session.Event) (message string, ok bool) {
	length := text.Counted(e.Length, "byte")
	switch {
	case e.Kind == session.NoChannel && e.Reason == session.ReasonMissing:
		return fmt.Sprintf("warning: the peer has no channel named %s", e.Channel), true
	case e.Kind == session.NoChannel:
		return fmt.Sprintf("warning: nothing can pass on channel %s; UDP needs UDP at the other end, and tcp-listen:// needs tcp:// or serial:", e.Channel), true
	case e.Kind == session.Refused:
		return fmt.Sprintf("channel %s: %s; the connection was reset", e.Channel, e.Reason), true
	case e.Kind == session.ConnectionReset:
		return fmt.Sprintf("channel %s: a connection was reset, since one end of the link has stopped", e.Channel), true
	case e.Kind == session.Lost && e.Reason == session.ReasonDatagrams:
		return fmt.Sprintf("lost %s of datagrams", length), true
	case e.Kind == session.Dropped && e.Reason == session.ReasonDatagrams:
		return fmt.Sprintf("dropped %s of datagrams, which could not be sent in time", length), true
	case e.Kind == session.Dropped && e.Reason == session.ReasonTooLong:
		return fmt.Sprintf("channel %s: dropped a datagram of %s; a channel carries at most %d", e.Channel, length, session.MaxFlowDatagram), true
	case e.Kind == session.Dropped && e.Channel != "":
		return fmt.Sprintf("channel %s: dropped %s that the other end would not take", e.Channel, length), true
	case e.Kind == session.Dropped:
		return fmt.Sprintf("dropped %s of connections that were reset", length), true
	}
	return "", false
}
