package endpoint

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A Kind is a kind of endpoint, named by its scheme.
type Kind string

// The kinds of endpoint.
const (
	Stdio     Kind = "-"
	TCP       Kind = "tcp"
	TCPListen Kind = "tcp-listen"
	UDP       Kind = "udp"
	UDPListen Kind = "udp-listen"
	Serial    Kind = "serial"
)

// An Endpoint is one side of a link, as a user names it.
type Endpoint struct {
	Kind    Kind
	Address string // HOST:PORT, or a serial device
	Line    Line   // for Serial
	FEC     bool   // for Serial, TCP and TCPListen: the wire carries the line code

	Multicast Multicast // for UDP and UDPListen, where the host is a group
}

const (
	loopback = "127.0.0.1"
	forms    = "-, tcp://HOST:PORT, tcp-listen://HOST:PORT, udp://HOST:PORT, udp-listen://HOST:PORT or serial:DEVICE?baud=115200"
)

// Parse reads an endpoint. It touches neither the network nor a device.
func Parse(s string) (Endpoint, error) {
	if s == string(Stdio) {
		return Endpoint{Kind: Stdio}, nil
	}
	if strings.ContainsFunc(s, unicode.IsControl) {
		return Endpoint{}, errors.New("it holds a control character; type it again")
	}
	scheme, rest, _ := strings.Cut(s, ":")
	kind := Kind(strings.ToLower(scheme))
	switch kind {
	case TCP, TCPListen, UDP, UDPListen:
		address, settings, _ := strings.Cut(strings.TrimPrefix(rest, "//"), "?")
		e, err := parseNetwork(kind, strings.TrimSuffix(address, "/"))
		if err == nil {
			err = parseSettings(settings, e.set)
		}
		if err != nil {
			return Endpoint{}, err
		}
		return e, nil
	case Serial:
		return parseSerial(rest)
	}
	if strings.HasPrefix(s, "/dev/") || strings.HasPrefix(strings.ToUpper(s), "COM") {
		return Endpoint{}, fmt.Errorf("not an endpoint; for a serial port, write serial:%s", s)
	}
	return Endpoint{}, errors.New("not an endpoint; write " + forms)
}

func parseNetwork(kind Kind, address string) (Endpoint, error) {
	e := Endpoint{Kind: kind}
	listens := e.Traits().Listens
	if _, err := strconv.ParseUint(address, 10, 64); err == nil && listens {
		address = ":" + address
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return Endpoint{}, fmt.Errorf("it needs a host and a port; write %s://HOST:PORT, with an IPv6 address in [brackets]", kind)
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil || number == 0 && !listens {
		return Endpoint{}, fmt.Errorf("%q is not a port; write a number from 1 to 65535", port)
	}
	switch {
	case host == "" && listens:
		host = loopback
	case host == "":
		return Endpoint{}, fmt.Errorf("it needs a host to dial; write %[1]s://HOST:%[2]d, or %[1]s-listen://:%[2]d to wait for the other end", kind, number)
	case !isHost(host):
		return Endpoint{}, fmt.Errorf("%q is not a host; write a name or an IP address", host)
	}
	e.Address = net.JoinHostPort(host, strconv.FormatUint(number, 10))
	return e, nil
}

func isHost(host string) bool {
	if _, err := netip.ParseAddr(host); err == nil {
		return true
	}
	return !strings.ContainsFunc(host, func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(".-_", r)
	})
}

func parseSerial(s string) (Endpoint, error) {
	device, settings, _ := strings.Cut(s, "?")
	for strings.HasPrefix(device, "//") { // as in serial:///dev/ttyS0
		device = device[2:]
	}
	if device == "" {
		return Endpoint{}, errors.New("it needs a device; write serial:/dev/ttyUSB0?baud=115200 or serial:COM3?baud=115200")
	}
	e := Endpoint{Kind: Serial, Address: device, Line: defaultLine}
	if err := parseSettings(strings.ToLower(settings), e.set); err != nil {
		return Endpoint{}, err
	}
	if e.Line.Flow == RTSCTS && !e.Line.RTS {
		return Endpoint{}, errors.New("flow=rtscts drives RTS itself; leave out rts=off")
	}
	return e, nil
}

// set takes one setting, of any kind of endpoint.
func (e *Endpoint) set(name, value string) error {
	switch {
	case name == "fec":
		return e.setFEC(strings.ToLower(value))
	case e.Kind == Serial:
		return e.Line.set(name, value)
	case e.Traits().Calls:
		return fmt.Errorf("%q is not a setting of TCP, which takes only fec; interface and ttl are for UDP with a multicast group", name)
	}
	return e.setMulticast(name, value)
}

func (e *Endpoint) setFEC(value string) error {
	if e.Traits().Datagrams {
		return errors.New("fec mends wrong bits, and a UDP datagram arrives whole or not at all; leave it out")
	}
	if !slices.Contains(switchWords, value) {
		return fmt.Errorf("fec cannot be %q; use one of: %s", value, strings.Join(switchWords, ", "))
	}
	e.FEC = value == "on"
	return nil
}

// parseSettings calls set for each NAME=VALUE. They are joined by &, or by a
// comma, since a shell would take & for its own.
func parseSettings(settings string, set func(name, value string) error) error {
	var seen []string
	for setting := range strings.FieldsFuncSeq(settings, func(r rune) bool { return r == '&' || r == ',' }) {
		name, value, _ := strings.Cut(setting, "=")
		name = strings.ToLower(name)
		if slices.Contains(seen, name) {
			return fmt.Errorf("%s is set twice; keep one", name)
		}
		seen = append(seen, name)
		if err := set(name, value); err != nil {
			return err
		}
	}
	return nil
}

// literalAddress returns the host, or an invalid address if that is a name.
func (e Endpoint) literalAddress() netip.Addr {
	address, _ := netip.ParseAddrPort(e.Address)
	return address.Addr().Unmap()
}

// String returns text that Parse reads as the same endpoint.
func (e Endpoint) String() string {
	switch {
	case e.Kind == Stdio:
		return string(Stdio)
	case e.Kind == Serial && e.FEC:
		return fmt.Sprintf("%s:%s?%s&fec=on", e.Kind, e.Address, e.Line)
	case e.Kind == Serial:
		return fmt.Sprintf("%s:%s?%s", e.Kind, e.Address, e.Line)
	case e.FEC:
		return fmt.Sprintf("%s://%s?fec=on", e.Kind, e.Address)
	}
	return fmt.Sprintf("%s://%s%s", e.Kind, e.Address, e.Multicast)
}
