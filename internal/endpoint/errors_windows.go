package endpoint

import "golang.org/x/sys/windows"

const (
	errInUse    = windows.WSAEADDRINUSE
	errNotLocal = windows.WSAEADDRNOTAVAIL
	errRefused  = windows.WSAECONNREFUSED

	whereDevicesAre = "Device Manager lists the COM ports"
)

var (
	denied = []error{windows.WSAEACCES}
	// bounced are the errors that cost one datagram.
	bounced = []error{errRefused, windows.WSAECONNRESET, windows.WSAENETRESET, windows.WSAEHOSTUNREACH, windows.WSAEMSGSIZE, windows.WSAENOBUFS}
)
