package conformance

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/sssc/sssc"
)

func FuzzParseKey(f *testing.F) {
	for _, name := range keyNames {
		f.Add(keyFile(name))
	}
	f.Add([]byte("\xff\xfes\x00s\x00s\x00c\x00-\x00k\x00e\x00y\x00:\x002\x00"))
	f.Fuzz(func(t *testing.T, file []byte) {
		key, err := sssc.ParseKey(file)
		if err != nil {
			return
		}
		// No mutation can mend the checksum, so this must be one of the seeds.
		for _, name := range keyNames {
			if bytes.Equal(key.Encode(), keyFile(name)) {
				return
			}
		}
		t.Fatalf("read as a new key:\n%s", key.Encode())
	})
}

// fuzzReader runs check on mutations of the frozen vectors. The source gives the
// wire in pieces.
func fuzzReader(f *testing.F, bare bool, check func(t *testing.T, key *sssc.Key, wire []byte, mode uint8, source func([]byte) io.Reader)) {
	var keys []*sssc.Key
	names := keyNames
	if bare {
		names = feedbackKeyNames
	}
	for i, name := range names {
		keys = append(keys, testKey(name))
		for j, v := range loadVectors() {
			if v.Key == name && v.Bare == bare && !v.Parity {
				f.Add(v.wire(), uint8(i), uint8(j), uint8(37*j))
			}
		}
	}
	f.Fuzz(func(t *testing.T, wire []byte, key, mode, piece uint8) {
		check(t, keys[int(key)%len(keys)], wire[:min(len(wire), 2048)], mode, func(wire []byte) io.Reader {
			src := bytes.NewReader(wire)
			return readerFunc(func(p []byte) (int, error) { return src.Read(p[:min(len(p), 1+int(piece))]) })
		})
	})
}

func FuzzBareReader(f *testing.F) {
	fuzzReader(f, true, func(t *testing.T, key *sssc.Key, wire []byte, _ uint8, source func([]byte) io.Reader) {
		got := decryptFrom(key, sssc.ReaderOptions{Bare: true}, source(wire)).reading()
		if want := newSecondReader(key.Encode()).readBare(wire); !got.equal(want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}

func FuzzSealedReader(f *testing.F) {
	fuzzReader(f, false, func(t *testing.T, key *sssc.Key, wire []byte, mode uint8, source func([]byte) io.Reader) {
		second := newSecondReader(key.Encode())
		if mode&2 != 0 && len(wire) > 0 && key.Cipher() != sssc.AESGCM {
			// Changing ciphertext only garbles headers. This changes one byte of
			// plaintext, as an attacker with the cipher's key could.
			plaintext := second.decrypt("sealed", wire)
			plaintext[(int(wire[0])<<8|int(wire[len(wire)-1]))%len(plaintext)] ^= mode
			wire = append(forge(key, plaintext), wire...)
		}
		opts := sssc.ReaderOptions{Follow: mode&1 != 0}
		skip := decryptFrom(key, opts, source(wire))
		if got, want := skip.reading(), second.readSealed(wire, opts.Follow); !got.equal(want) {
			t.Fatalf("got %q, want %q", got, want)
		}

		// A policy changes nothing that is verified or reported.
		for _, opts.OnDamage = range []sssc.Policy{sssc.Fill, sssc.Salvage} {
			if opts.OnDamage == sssc.Salvage && key.Cipher() == sssc.AESGCM {
				continue
			}
			res := decryptFrom(key, opts, source(wire))
			unverified := res.stats.Unverified
			res.stats.Unverified = 0
			if res.stats != skip.stats || int64(len(res.output)) != res.stats.Verified+unverified ||
				errors.Is(res.err, sssc.ErrNoStream) && len(res.output) > 0 {
				t.Fatalf("%v gave %d bytes and %+v, and skip %+v", opts.OnDamage, len(res.output), res.stats, skip.stats)
			}
		}
	})
}
