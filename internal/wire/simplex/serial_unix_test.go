//go:build linux || darwin

package simplex

import (
	"testing"

	"github.com/sssc/sssc/internal/testutil/linesim"
)

// A pseudo-terminal takes bytes at once, and its output outlives the sender.
func TestAllArrivesBetweenTwoTerminals(t *testing.T) {
	terminals, err := linesim.OpenTerminals(linesim.Config{Baud: 921600})
	if err != nil {
		t.Skipf("no pseudo-terminal: %v", err)
	}
	defer terminals.Close()
	r := openReceiver(t, "serial:"+terminals.Paths[linesim.B]+"?baud=921600")
	s := openSender(t, "serial:"+terminals.Paths[linesim.A]+"?baud=921600", 0)
	data := randomBytes(20000)
	s.Write(data)
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	expect(t, r, data)
}
