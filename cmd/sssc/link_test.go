package main

import (
	"net"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sssc/sssc/internal/keys"
)

func init() {
	// freeport tcp|udp: set PORT to a port of loopback that nothing uses.
	scriptCommands["freeport"] = func(ts *testscript.TestScript, _ bool, args []string) {
		ts.Setenv("PORT", freePort(args[0]))
	}
}

func freePort(network string) string {
	var address net.Addr
	if network == "udp" {
		conn := keys.Must(net.ListenPacket(network, "127.0.0.1:0"))
		defer conn.Close()
		address = conn.LocalAddr()
	} else {
		listener := keys.Must(net.Listen(network, "127.0.0.1:0"))
		defer listener.Close()
		address = listener.Addr()
	}
	_, port, _ := net.SplitHostPort(address.String())
	return port
}
