package endpoint

import "golang.org/x/sys/windows"

const (
	errInUse     = windows.WSAEADDRINUSE
	errNotLocal  = windows.WSAEADDRNOTAVAIL
	errRefused   = windows.WSAECONNREFUSED
	errNoHost    = windows.WSAEHOSTUNREACH
	errNoBuffers = windows.WSAENOBUFS

	whereDevicesAre = "Device Manager lists the COM ports"
)

var (
	denied = []error{windows.WSAEACCES}
	// refusals are what the network says of an earlier datagram.
	refusals = []error{errRefused, windows.WSAECONNRESET, windows.WSAENETRESET, errNoHost}
	// unsendable are the other errors that cost only one datagram.
	unsendable = []error{windows.WSAEMSGSIZE, errNoBuffers}
)
