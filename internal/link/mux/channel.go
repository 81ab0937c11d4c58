package mux

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

const (
	// MaxChannels is how many channels an end may have.
	MaxChannels = 32
	// MaxNameLength is the length of a channel's longest name.
	MaxNameLength = 32
)

// A Role says what an end does with a channel. Bits that are unknown here are ignored.
type Role uint8

const (
	// Opens is set if the end opens connections, as for the clients of a TCP listener.
	Opens Role = 1 << iota
	// Accepts is set if the end takes the connections that its peer opens.
	Accepts
	// Standing is set, with both of those, for a serial port. It has no clients of its own,
	// and keeps one connection open if the peer will not.
	Standing
	// Datagrams is set, alone, if the channel carries datagrams and has no connections.
	Datagrams
)

// Has reports whether a Role has a bit.
func (r Role) Has(bit Role) bool { return r&bit != 0 }

// Fits reports whether anything can pass between ends with these two roles.
func (r Role) Fits(peer Role) bool {
	if r.Has(Datagrams) || peer.Has(Datagrams) {
		return r.Has(Datagrams) && peer.Has(Datagrams)
	}
	return r.Has(Opens) && peer.Has(Accepts) || r.Has(Accepts) && peer.Has(Opens)
}

// A Channel is a service, which the two ends pair by its name.
type Channel struct {
	Name string
	Role Role
}

// IsName reports whether a channel may have this name.
func IsName(name string) bool {
	isForbidden := func(r rune) bool {
		return !('a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '-' || r == '_')
	}
	return name != "" && len(name) <= MaxNameLength && !strings.ContainsFunc(name, isForbidden)
}

// Find returns the index of the channel with a name, or -1.
func Find(channels []Channel, name string) int {
	return slices.IndexFunc(channels, func(c Channel) bool { return c.Name == name })
}

// Check refuses a list that an end cannot have.
func Check(channels []Channel) error {
	if len(channels) == 0 || len(channels) > MaxChannels {
		return fmt.Errorf("a link has from 1 to %d channels, and not %d", MaxChannels, len(channels))
	}
	for i, c := range channels {
		if !IsName(c.Name) {
			return fmt.Errorf("%q is no name for a channel: use up to %d letters, digits, - and _", c.Name, MaxNameLength)
		}
		if Find(channels, c.Name) != i {
			return fmt.Errorf("two channels are named %s", c.Name)
		}
	}
	return nil
}

// maxListSize is the length of the longest encoded list of channels.
const maxListSize = MaxChannels * (2 + MaxNameLength)

func encodeChannels(channels []Channel) (list []byte) {
	for _, c := range channels {
		list = append(list, byte(c.Role), byte(len(c.Name)))
		list = append(list, c.Name...)
	}
	return list
}

func parseChannels(list []byte) (channels []Channel, err error) {
	for len(list) > 0 {
		if len(list) < 2 || len(list) < 2+int(list[1]) {
			return nil, errors.New("its list of channels is cut short")
		}
		end := 2 + int(list[1])
		channels = append(channels, Channel{Name: string(list[2:end]), Role: Role(list[0])})
		list = list[end:]
	}
	return channels, Check(channels)
}
