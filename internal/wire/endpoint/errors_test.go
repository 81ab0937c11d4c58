package endpoint

import (
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func mustParse(t *testing.T, name string) Endpoint {
	t.Helper()
	e, err := Parse(name)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func expectAdvice(t *testing.T, e Endpoint, err error, advice string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), e.String()+": ") || !strings.Contains(err.Error(), advice) {
		t.Errorf("%v gives %v; want %q in it", e, err, advice)
	}
}

func TestAPortInUse(t *testing.T) {
	for _, scheme := range []string{"tcp-listen", "udp-listen"} {
		first, err := mustParse(t, scheme+"://:0").Open(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		second := mustParse(t, first.String())
		_, err = second.Open(t.Context())
		expectAdvice(t, second, err, "in use; stop the program")
		first.Close()
	}
}

func TestAMissingDeviceAndAFileThatIsNone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tty")
	e := mustParse(t, "serial:"+path)
	_, err := e.Open(t.Context())
	expectAdvice(t, e, err, "no such device; plug it in")

	os.WriteFile(path, nil, 0o600)
	_, err = e.Open(t.Context())
	expectAdvice(t, e, err, "check that it is a serial port")
}

// These depend on the user or on the network, so the system's error is given.
func TestOtherFailuresNameTheirCure(t *testing.T) {
	network, device := mustParse(t, "tcp-listen://:1"), mustParse(t, "serial:x")
	for cause, advice := range map[error]string{
		denied[0]:                       "a port above 1023",
		errNotLocal:                     "listen on one of its own",
		errRefused:                      "start the other end",
		os.ErrDeadlineExceeded:          "firewall",
		&net.DNSError{IsNotFound: true}: "check the name",
	} {
		expectAdvice(t, network, network.explain(&net.OpError{Err: cause}), advice)
	}
	expectAdvice(t, device, device.explain(fs.ErrPermission), "join the group")
}
