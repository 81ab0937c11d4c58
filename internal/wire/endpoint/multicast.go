package endpoint

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// Multicast is the settings of a UDP endpoint whose host is a multicast group.
type Multicast struct {
	Interface string // the system's choice if empty
	TTL       int    // of a sender; 0 means 1, which passes no router
}

var errNoInterface = errors.New("no such network interface, or it has no address for this group; `ip address`, ifconfig or ipconfig lists them")

// IsMulticast reports whether the endpoint sends to a group, or joins one.
func (e Endpoint) IsMulticast() bool { return e.Traits().Datagrams && e.literalAddress().IsMulticast() }

func (e *Endpoint) setMulticast(name, value string) error {
	switch {
	case !e.IsMulticast():
		return errors.New("it takes no settings; only UDP with a multicast group does, as in udp://239.0.0.1:9000?interface=eth0")
	case name == "interface" && value == "":
		return errors.New("interface needs a name, such as eth0")
	case name == "interface":
		e.Multicast.Interface = value
	case name == "ttl" && e.Kind == UDPListen:
		return errors.New("a listener has no ttl; give it to the sender")
	case name == "ttl":
		ttl, err := strconv.ParseUint(value, 10, 8)
		if err != nil || ttl == 0 {
			return fmt.Errorf("ttl cannot be %q; write a number from 1 to 255", value)
		}
		e.Multicast.TTL = int(ttl)
	default:
		return fmt.Errorf("%q is not a setting; use interface or ttl", name)
	}
	return nil
}

// String gives the settings with their leading ?, or nothing if there are none.
func (m Multicast) String() string {
	var settings []string
	if m.Interface != "" {
		settings = append(settings, "interface="+m.Interface)
	}
	if m.TTL != 0 {
		settings = append(settings, "ttl="+strconv.Itoa(m.TTL))
	}
	if settings == nil {
		return ""
	}
	return "?" + strings.Join(settings, "&")
}

// multicastInterface returns nil if the system is to choose.
func (e Endpoint) multicastInterface() (*net.Interface, error) {
	name := cmp.Or(e.Multicast.Interface, e.literalAddress().Zone())
	if !e.IsMulticast() || name == "" {
		return nil, nil
	}
	if index, err := strconv.Atoi(name); err == nil {
		if chosen, err := net.InterfaceByIndex(index); err == nil {
			return chosen, nil
		}
	}
	chosen, err := net.InterfaceByName(name)
	if err != nil {
		return nil, errNoInterface
	}
	return chosen, nil
}

// joinGroup shares the port with this machine's other members of the group.
func (e Endpoint) joinGroup() (*net.UDPConn, error) {
	chosen, err := e.multicastInterface()
	if err != nil {
		return nil, err
	}
	conn, err := net.ListenMulticastUDP("udp", chosen, net.UDPAddrFromAddrPort(netip.MustParseAddrPort(e.Address)))
	if err != nil {
		return nil, err
	}
	// Package net turns this off, and then Windows hides a sender on the same machine.
	if e.literalAddress().Is4() {
		ipv4.NewPacketConn(conn).SetMulticastLoopback(true)
	} else {
		ipv6.NewPacketConn(conn).SetMulticastLoopback(true)
	}
	ignoreOtherGroups(conn)
	return conn, nil
}

// prepareToMulticast runs before the socket connects, since that fixes its route
// and its source address. Package ipv4 can reach a socket only afterwards.
func (e Endpoint) prepareToMulticast(_, _ string, raw syscall.RawConn) error {
	chosen, err := e.multicastInterface()
	if err != nil {
		return err
	}
	ttl := max(e.Multicast.TTL, 1)
	controlErr := raw.Control(func(fd uintptr) {
		if e.literalAddress().Is4() {
			err = prepareIPv4(socketHandle(fd), chosen, ttl)
		} else {
			err = prepareIPv6(socketHandle(fd), chosen, ttl)
		}
	})
	return cmp.Or(controlErr, err)
}

func prepareIPv4(socket socketHandle, chosen *net.Interface, ttl int) error {
	if err := setMulticastTTL(socket, ttl); err != nil || chosen == nil {
		return err
	}
	addresses, _ := chosen.Addrs()
	for _, address := range addresses {
		if network, ok := address.(*net.IPNet); ok && network.IP.To4() != nil {
			return syscall.SetsockoptInet4Addr(socket, syscall.IPPROTO_IP, syscall.IP_MULTICAST_IF, [4]byte(network.IP.To4()))
		}
	}
	return errNoInterface
}

func prepareIPv6(socket socketHandle, chosen *net.Interface, ttl int) error {
	if err := syscall.SetsockoptInt(socket, syscall.IPPROTO_IPV6, syscall.IPV6_MULTICAST_HOPS, ttl); err != nil || chosen == nil {
		return err
	}
	return syscall.SetsockoptInt(socket, syscall.IPPROTO_IPV6, syscall.IPV6_MULTICAST_IF, chosen.Index)
}
