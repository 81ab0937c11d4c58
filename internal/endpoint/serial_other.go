//go:build !linux

package endpoint

import "go.bug.st/serial"

func openPort(device string, mode *serial.Mode) (serial.Port, error) {
	return serial.Open(device, mode)
}
