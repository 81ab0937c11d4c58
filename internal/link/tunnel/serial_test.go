//go:build linux

package tunnel

import (
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/term"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/session"
)

// nullModem joins two pseudo-terminals, and gives them the two names.
func nullModem(t *testing.T, names [2]string) (unplug func()) {
	var masters, devices [2]*os.File
	for i, name := range names {
		var err error
		masters[i], devices[i], err = pty.Open()
		if err != nil {
			t.Skipf("no pseudo-terminal: %v", err)
		}
		keys.Must(term.MakeRaw(int(devices[i].Fd())))
		if err := os.Symlink(devices[i].Name(), name); err != nil {
			t.Fatal(err)
		}
	}
	go io.Copy(masters[0], masters[1])
	go io.Copy(masters[1], masters[0])
	unplug = func() {
		for i, name := range names {
			os.Remove(name)
			devices[i].Close()
			masters[i].Close()
		}
	}
	t.Cleanup(unplug)
	return unplug
}

func TestAnUnpluggedSerialDeviceIsReopened(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	names := [2]string{filepath.Join(dir, "a"), filepath.Join(dir, "b")}
	unplug := nullModem(t, names)
	a, b := start(t, Config{Wire: open(t, "serial:"+names[0])}), start(t, Config{Wire: open(t, "serial:"+names[1])})
	converse(a, b, "before", patience)

	unplug()
	a.await(session.Retry, patience)
	b.await(session.Retry, patience)
	a.say("while unplugged")
	nullModem(t, names)
	b.hear("while unplugged", patience)
	converse(a, b, "after", patience)
	b.expectNo(session.NewStream, session.Lost)
}
