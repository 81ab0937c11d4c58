package sssc_test

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/sssc/sssc"
)

func TestSenselessOptionsAreRefusedByName(t *testing.T) {
	check := func(opts any, err error, want string) {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", opts, err, want)
		}
	}
	aes, gcm := testKey("aes-8"), testKey("aes-gcm-8")
	for opts, want := range map[sssc.WriterOptions]string{
		{FrameSize: -1}: "a frame holds", {FrameSize: 15}: "a frame holds", {FrameSize: 1<<20 + 1}: "a frame holds",
		{Bare: true, FrameSize: 100}: "bare", {Bare: true, Repair: 0.1}: "bare",
		{Repair: 0.009}: "1% to 200%", {Repair: 10}: "1% to 200%", {Repair: math.NaN()}: "1% to 200%",
		{Repair: 0.1, Span: 128<<20 + 1}: "128 MiB", {Span: 1 << 20}: "needs a share",
		{Latency: time.Millisecond}: "latency", {Repair: 0.1, Lines: true}: "latency", {DatagramSize: 100}: "datagram",
	} {
		_, err := sssc.NewWriter(io.Discard, aes, &opts)
		check(opts, err, want)
	}
	for want, options := range map[string][]sssc.ReaderOptions{
		"policy":   {{OnDamage: -1}, {OnDamage: 4}},
		"bare":     {{Bare: true, Follow: true}, {Bare: true, OnDamage: sssc.Fill}, {Bare: true, OnDamage: sssc.Salvage}, {Bare: true, Range: new(sssc.Range)}},
		"follows":  {{Follow: true, UntilEnd: true}, {Follow: true, Range: new(sssc.Range)}},
		"negative": {{Idle: -1}, {Range: &sssc.Range{Offset: -1}}},
		"salvaged": {{OnDamage: sssc.Salvage, Range: new(sssc.Range)}},
	} {
		for _, opts := range options {
			_, err := sssc.NewReader(pipe(nil), aes, &opts)
			check(opts, err, want)
		}
	}
	_, err := sssc.NewWriter(io.Discard, gcm, &sssc.WriterOptions{Bare: true})
	check("bare", err, "feedback cipher")
	for _, opts := range []sssc.ReaderOptions{{Bare: true}, {OnDamage: sssc.Salvage}} {
		_, err := sssc.NewReader(pipe(nil), gcm, &opts)
		check(opts, err, "feedback cipher")
	}
	_, err = sssc.GenerateKey(sssc.AESGCM, &sssc.KeyOptions{Unit: 32})
	check("unit 32", err, "8 or 1")
}

func TestZeroValuesAndNilsSayWhy(t *testing.T) {
	key := testKey("aes-gcm-8")
	calls := map[string]func() (any, error){
		"destination is nil": func() (any, error) { return sssc.NewWriter(nil, key, nil) },
		"source is nil":      func() (any, error) { return sssc.NewReader(nil, key, nil) },
		"source is nil, or":  func() (any, error) { return sssc.NewReaderAt(nil, 0, key) },
		"only unwraps":       func() (any, error) { return sssc.NewWriter(io.Discard, sssc.NewUnwrappingKey(unwrapTestKey), nil) },
		"use NewWriter":      func() (any, error) { return new(sssc.Writer).Write([]byte("x")) },
		"zero sssc.Writer":   func() (any, error) { return new(sssc.Writer).ReadFrom(pipe(nil)) },
		"Writer has no":      func() (any, error) { return nil, new(sssc.Writer).Close() },
		"use NewReader":      func() (any, error) { return new(sssc.Reader).Read(make([]byte, 1)) },
		"use NewReaderAt":    func() (any, error) { return new(sssc.ReaderAt).Size() },
		"use Gather":         func() (any, error) { return new(sssc.Gathered).NewReader(nil) },
		"no key":             func() (any, error) { return sssc.NewWriter(io.Discard, nil, &sssc.WriterOptions{Bare: true}) },
		"no key:":            func() (any, error) { return sssc.NewReader(pipe(nil), new(sssc.Key), nil) },
		"no key: use":        func() (any, error) { return sssc.Gather(nil, sssc.NewUnwrappingKey(nil), nil) },
		"Key.Encode: no key": func() (_ any, err error) {
			defer func() { err = fmt.Errorf("%v", recover()) }()
			return new(sssc.Key).Encode(), nil
		},
	}
	for want, call := range calls {
		if _, err := call(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for _, key := range []*sssc.Key{nil, {}} {
		if got := fmt.Sprint(key.String(), key.Unit(), int(key.Cipher())); got != "no key0 0" {
			t.Errorf("got %q", got)
		}
	}
}

// A Reader that reads ahead takes much more from its source than it has given out.
func TestAWrappedFileIsReadAheadIfItIsSaidToBeStored(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	key := testKey("aes-gcm-8")
	var sealed bytes.Buffer
	w := must(sssc.NewWriter(&sealed, key, nil))
	must(w.Write(make([]byte, 4<<20)))
	must(0, w.Close())
	wire := sealed.Bytes()
	taken := func(wrap func(io.Reader) io.Reader, stored bool) int {
		src := bytes.NewReader(wire)
		r := must(sssc.NewReader(wrap(src), key, &sssc.ReaderOptions{Stored: stored}))
		lead := 0
		for n := 0; n < 3<<20; n += 4096 {
			must(io.ReadFull(r, make([]byte, 4096)))
			lead = max(lead, len(wire)-src.Len()-n)
		}
		return lead
	}
	buffered := func(r io.Reader) io.Reader { return bufio.NewReader(r) }
	live, direct := taken(buffered, false), taken(func(r io.Reader) io.Reader { return r }, false)
	said, limited := taken(buffered, true), taken(func(r io.Reader) io.Reader { return io.LimitReader(r, 1<<30) }, false)
	if min(direct, said, limited) < 2*live {
		t.Errorf("bytes taken: %d if live, %d directly, %d if said to be stored, %d if limited", live, direct, said, limited)
	}
}

func TestRecordsAreTheReportsFormAndEventsKeepTheirOwn(t *testing.T) {
	lost, stats := sssc.Event{Kind: sssc.EventLost, Length: 5, WireOffset: 7}, sssc.Stats{Verified: 3, Lost: 5, Faults: 1}
	for value, want := range map[any]string{
		lost.Record():  `{"event":"lost","offset":0,"length":5}`,
		stats.Record(): `{"event":"summary","verified":3,"lost":5}`,
		sssc.Event{Kind: sssc.EventUnreadable, Length: 512}.Record(): `{"event":"unreadable","wire_offset":0,"wire_length":512}`,
		lost:  `{"Kind":1,"Offset":0,"Length":5,"WireOffset":7,"Stream":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0]}`,
		stats: `{"Verified":3,"Unverified":0,"Lost":5,"Noise":0,"Repeated":0,"Foreign":0,"Truncated":false,"Faults":1}`,
	} {
		if got := string(must(json.Marshal(value))); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
