package main

// One-way senders whose datagrams meet each kind of obstacle, in a network namespace of
// the test's own that has no way out.

import (
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/sssc/sssc/internal/testutil/testenv"
)

// runInOwnNetwork runs a shell script where there is only a loopback, and a cable with
// nobody at its far end. This end of it is called wire, and has the address 192.0.2.1.
func runInOwnNetwork(t *testing.T, script string) (output string) {
	const network = `ip link set lo up
		ip link add name wire type veth peer name far
		ip address add 192.0.2.1/24 dev wire
		ip link set far up
		ip link set wire up
		nft add table inet t
		nft 'add chain inet t input { type filter hook input priority 0; }'
		nft 'add chain inet t output { type filter hook output priority 0; }'
		`
	shell := func(script string) ([]byte, error) {
		cmd := exec.CommandContext(t.Context(), "sh", "-ec", script)
		cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
		if os.Geteuid() != 0 {
			cmd.SysProcAttr.Cloneflags |= syscall.CLONE_NEWUSER
			cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		}
		return cmd.CombinedOutput()
	}
	setup, command, _ := strings.Cut(script, "sssc ")
	if said, err := shell(network + setup); err != nil {
		t.Skipf("this system cannot lay out the network: %v: %s", err, said)
	}
	said, err := shell(network + setup + "sssc " + command)
	if err != nil {
		t.Fatalf("%v: %s", err, said)
	}
	return string(said)
}

func TestASenderCountsEveryKindOfUndeliveredDatagramAndGoesOn(t *testing.T) {
	testenv.Program(t, "ip", "iproute2")
	testenv.Program(t, "nft", "nftables")
	const staticEntry = "ip neighbour add 192.0.2.2 lladdr 02:00:00:00:00:02 dev wire\n"
	// The file fills 86 datagrams, and the end of the stream one more.
	const datagrams = 87
	file := tempFile(t, make([]byte, 100_000))
	for name, c := range map[string]struct {
		setup, host, cause string
		least              int
	}{
		"no receiver":      {"", "127.0.0.1", "nobody listens", datagrams},
		"its own firewall": {"nft add rule inet t output udp dport 9000 drop\n", "127.0.0.1", "a firewall", datagrams},
		"an IPv6 firewall": {"nft add rule inet t input udp dport 9000 reject with icmpv6 admin-prohibited\n", "[::1]", "a firewall", datagrams},
		"no reply to ARP":  {"echo 100 >/proc/sys/net/ipv4/neigh/wire/retrans_time_ms\n", "192.0.2.2", "static entry", 1},
		"a full queue":     {staticEntry + "tc qdisc add dev wire root tbf rate 1mbit burst 4k limit 4k\n", "192.0.2.2", "queue", 1},
		"a diode":          {staticEntry, "192.0.2.2", "", 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// At this rate, datagrams go out in batches.
			said := runInOwnNetwork(t, c.setup+"sssc encrypt -k "+gcmKeyFile(t)+" --rate 200Mbit --wire 'udp://"+c.host+":9000' "+file)
			count := 0
			if match := regexp.MustCompile(`at least (\d+) datagrams? did not arrive`).FindStringSubmatch(said); match != nil {
				count, _ = strconv.Atoi(match[1])
			}
			if count < c.least || count > datagrams || !strings.Contains(said, c.cause) || c.cause == "" && said != "" {
				t.Errorf("the sender said %q", said)
			}
		})
	}
}
