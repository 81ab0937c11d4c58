package endpoint

import (
	"strings"
	"testing"
	"time"
)

var goodEndpoints = map[string]string{
	"-":                      "-",
	"tcp://example.org:80":   "tcp://example.org:80",
	"TCP:localhost:080/":     "tcp://localhost:80",
	"udp://[::1]:9":          "udp://[::1]:9",
	"udp://[fe80::1%eth0]:9": "udp://[fe80::1%eth0]:9",
	"tcp-listen://:9000":     "tcp-listen://127.0.0.1:9000",
	"udp-listen:9000":        "udp-listen://127.0.0.1:9000",
	"udp-listen://0.0.0.0:0": "udp-listen://0.0.0.0:0",
	"udp://239.0.0.1:9/?TTL=4,interface=Wi-Fi": "udp://239.0.0.1:9?interface=Wi-Fi&ttl=4",
	"udp-listen://[ff15::1]:9?interface=lo":    "udp-listen://[ff15::1]:9?interface=lo",
	"serial:x?flow=RTSCTS":                     "serial:x?baud=115200&flow=rtscts",
	"serial:x?fec=ON,baud=300":                 "serial:x?baud=300&fec=on",
	"tcp-listen://:9?FEC=on":                   "tcp-listen://127.0.0.1:9?fec=on",
	"tcp://host:9?fec=off":                     "tcp://host:9",
	"serial:COM3":                              "serial:COM3?baud=115200",
	"serial:///dev/ttyS0?Baud=50":              "serial:/dev/ttyS0?baud=50",

	"serial:/dev/serial/by-path/pci-0:1.0?stop=2,parity=even&bits=7,flow=none,rts=off,dtr=off": "serial:/dev/serial/by-path/pci-0:1.0?baud=115200&bits=7&parity=even&stop=2&rts=off&dtr=off",
}

// badEndpoints have a part of the cure that their error must name.
var badEndpoints = map[string]string{
	"":                               "tcp://HOST:PORT",
	"http://example.org":             "tcp://HOST:PORT",
	"/dev/ttyUSB0":                   "write serial:/dev/ttyUSB0",
	"com3":                           "write serial:com3",
	"tcp://example.org":              "write tcp://HOST:PORT",
	"udp://::1:9":                    "[brackets]",
	"tcp://:9":                       "tcp-listen://:9",
	"tcp://host:0":                   "from 1 to 65535",
	"tcp-listen://:65536":            "from 1 to 65535",
	"tcp://host:ssh":                 "from 1 to 65535",
	"tcp://user@host:22":             "a name or an IP address",
	"tcp://host:1\n":                 "type it again",
	"serial:":                        "serial:/dev/ttyUSB0",
	"serial:x?baud=fast":             "such as 9600",
	"serial:x?baud=0":                "such as 9600",
	"serial:x?parity=e":              "none, odd, even",
	"serial:x?flow=xonxoff":          "none, rtscts",
	"serial:x?flow=rtscts,rts=off":   "leave out rts=off",
	"udp://127.0.0.1:9?ttl=2":        "multicast group",
	"tcp://239.0.0.1:9?ttl=2":        "multicast group",
	"udp://239.0.0.1:9?ttl=256":      "from 1 to 255",
	"udp://239.0.0.1:9?interface":    "such as eth0",
	"udp://239.0.0.1:9?hops=2":       "use interface or ttl",
	"udp-listen://239.0.0.1:9?ttl=2": "the sender",
	"serial:x?fec":                   "off, on",
	"udp://host:9?fec=on":            "leave it out",
	"serial:x?speed=9600":            "use baud",
	"serial:x?baud=300&baud=600":     "keep one",
}

func TestParse(t *testing.T) {
	for in, want := range goodEndpoints {
		if e, err := Parse(in); err != nil || e.String() != want {
			t.Errorf("%q is %v, %v; want %s", in, e, err, want)
		}
	}
	for in, cure := range badEndpoints {
		if _, err := Parse(in); err == nil || !strings.Contains(err.Error(), cure) {
			t.Errorf("%q gives %v; want %q in it", in, err, cure)
		}
	}
}

func TestByteTime(t *testing.T) {
	for settings, want := range map[string]time.Duration{
		"baud=1000":                        10 * time.Millisecond,
		"baud=1000,parity=odd,stop=2":      12 * time.Millisecond,
		"baud=1000,bits=5,stop=1.5,rts=on": 7500 * time.Microsecond,
	} {
		if e, _ := Parse("serial:x?" + settings); e.Traits().ByteTime != want {
			t.Errorf("%s: got %v, want %v", settings, e.Traits().ByteTime, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seeds := range []map[string]string{goodEndpoints, badEndpoints} {
		for in := range seeds {
			f.Add(in)
		}
	}
	f.Fuzz(func(t *testing.T, in string) {
		e, err := Parse(in)
		if err != nil {
			return
		}
		if again, err := Parse(e.String()); err != nil || again != e {
			t.Errorf("%q is %v, which reads as %v, %v", in, e, again, err)
		}
		if e.Kind == Serial && e.Traits().ByteTime <= 0 {
			t.Errorf("%q takes no time over a byte", in)
		}
	})
}
