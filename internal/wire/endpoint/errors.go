package endpoint

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"go.bug.st/serial"
)

func isAny(err error, targets []error) bool {
	return err != nil && slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}

// explain words an error as "endpoint: cause; cure".
func (e Endpoint) explain(err error) error {
	if err == nil {
		return nil
	}
	advice := networkAdvice(err)
	if e.Kind == Serial {
		advice = serialAdvice(err)
	}
	return fmt.Errorf("%s: %s", e, advice)
}

func networkAdvice(err error) string {
	switch {
	case errors.Is(err, errNoInterface):
		return errNoInterface.Error()
	case isUnknownHost(err):
		return "no such host; check the name, or write an IP address"
	case errors.Is(err, errInUse):
		return "the port is in use; stop the program that has it, or choose another port"
	case errors.Is(err, errNotLocal):
		return "that address is not this machine's; listen on one of its own, or on 0.0.0.0 for all"
	case isAny(err, denied):
		return "permission denied; listen on a port above 1023, or check the firewall"
	case errors.Is(err, errRefused):
		return "connection refused; start the other end, or check the host and port"
	case os.IsTimeout(err):
		return "no reply; check the host, the network and any firewall"
	}
	return cause(err) + "; check the address and the network"
}

// cause strips the operations and addresses, some of which differ at each try.
func cause(err error) string {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err.Error()
}

func serialAdvice(err error) string {
	is := func(code serial.PortErrorCode) bool {
		portError, ok := errors.AsType[*serial.PortError](err)
		return ok && portError.Code() == code
	}
	_, substituted := errors.AsType[*substitutionError](err)
	switch {
	case substituted || errors.Is(err, errNoFlow):
		return err.Error()
	case is(serial.PortNotFound) || errors.Is(err, fs.ErrNotExist):
		return "no such device; plug it in, or check its name (" + whereDevicesAre + ")"
	case is(serial.PermissionDenied) || errors.Is(err, fs.ErrPermission):
		return "permission denied; join the group that owns the device (often dialout or uucp), and log in again"
	case is(serial.PortBusy) || errors.Is(err, errDeviceBusy):
		return errDeviceBusy.Error()
	}
	return fmt.Sprintf("%v; check that it is a serial port, and that it supports these settings", err)
}
