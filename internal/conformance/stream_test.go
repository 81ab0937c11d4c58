package conformance

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"runtime"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

func forEachFormat(t *testing.T, test func(t *testing.T, bare bool)) {
	t.Run("sealed", func(t *testing.T) { test(t, false) })
	t.Run("bare", func(t *testing.T) { test(t, true) })
}

func forEachFormatOf(t *testing.T, key *sssc.Key, test func(t *testing.T, bare bool)) {
	if key.Cipher() == sssc.AESGCM {
		test(t, false)
	} else {
		forEachFormat(t, test)
	}
}

func TestRoundTrip(t *testing.T) {
	forEachKey(t, func(t *testing.T, key *sssc.Key) {
		forEachFormatOf(t, key, func(t *testing.T, bare bool) {
			for _, n := range []int{0, 1, 2, 3, 47, 48, 49, 4095, 4096, 4097} {
				plaintext := randomBytes(n, n)
				wire := encrypt(key, &sssc.WriterOptions{Bare: bare}, plaintext)
				if bare && len(wire) != n+48 {
					t.Errorf("%d bytes take %d", n, len(wire))
				}
				r := must(sssc.NewReader(iotest.DataErrReader(bytes.NewReader(wire)), key, &sssc.ReaderOptions{Bare: bare}))
				if err := iotest.TestReader(r, plaintext); err != nil {
					t.Errorf("%d bytes: %v", n, err)
				}
			}
		})
	})
}

// Long enough for many batches and for several laps of the Reader's buffers.
func TestBulkWorkStaysInOrder(t *testing.T) {
	forKeys(t, []string{"wlh-32", "aes-gcm-8"}, testBulkOrder)
}

func testBulkOrder(t *testing.T, key *sssc.Key) {
	plaintext := randomBytes(1, 6<<20+5)
	if testenv.Quick() {
		plaintext = plaintext[:1<<20+5]
	}
	for _, test := range []struct {
		cores int
		opts  sssc.WriterOptions
	}{{1, sssc.WriterOptions{}}, {4, sssc.WriterOptions{}}, {4, sssc.WriterOptions{FrameSize: 333}}, {2, sssc.WriterOptions{FrameSize: 1 << 20}}, {4, sssc.WriterOptions{Bare: key.Cipher() != sssc.AESGCM}}, {4, sssc.WriterOptions{Repair: 0.05, Span: 1 << 19}}} {
		t.Run(fmt.Sprintf("%+v", test), func(t *testing.T) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(test.cores))
			var wire bytes.Buffer
			w := must(sssc.NewWriter(&wire, key, &test.opts))
			half := must(w.Write(plaintext[:len(plaintext)/2]))
			must(w.ReadFrom(bytes.NewReader(plaintext[half:])))
			must(0, w.Close())
			if test.opts == (sssc.WriterOptions{}) && wire.Len() > len(plaintext)+len(plaintext)*3/100 {
				t.Errorf("%d bytes take %d, over 3%% more", len(plaintext), wire.Len())
			}

			stored := bytes.NewReader(wire.Bytes())
			live := readerFunc(func(p []byte) (int, error) { return wire.Read(p[:min(len(p), 50001)]) })
			for _, src := range []io.Reader{stored, live} {
				if res := decryptFrom(key, sssc.ReaderOptions{Bare: test.opts.Bare}, src); res.err != nil || !bytes.Equal(res.output, plaintext) {
					t.Errorf("from %T: %d bytes, %v", src, len(res.output), res.err)
				}
			}
		})
	}
}

func TestBulkWorkWithFaults(t *testing.T) {
	testenv.Slow(t, "works on 7 MiB")
	key, plaintext := testKey("wlh-32"), randomBytes(2, 7<<20)
	for _, size := range []int{4096, 1 << 20} {
		wire := seal(key, size, plaintext)
		frames := layout(key, wire)
		var faults []span
		for i := 1; i < len(frames)-1; i += max(3, len(frames)/50) {
			at := frames[i].payload.to - 1 - i%2*200 // every other one garbles the trailer
			wire[at] ^= 1
			faults = append(faults, span{at, at + 1})
		}
		missing, err := decrypt(key, sssc.ReaderOptions{}, wire).account(plaintext)
		if err := errors.Join(err, checkCost(frames, faults, missing)); err != nil || len(missing) != len(faults) {
			t.Errorf("frames of %d: %d faults cost %v: %v", size, len(faults), missing, err)
		}
		salvaged := decrypt(key, sssc.ReaderOptions{OnDamage: sssc.Salvage}, wire).output
		for _, f := range frames {
			if len(salvaged) != len(plaintext) || spoiled(f.plaintext.of(salvaged), f.plaintext.of(plaintext)) > 64 {
				t.Fatalf("frames of %d: salvaged %d bytes of %d, or spoiled too much of %v", size, len(salvaged), len(plaintext), f.plaintext)
			}
		}
	}
}

// synctest's clock stands still while anything can run, and the test fails if a
// goroutine is left waiting.
func TestATypedByteComesOutAtOnce(t *testing.T) {
	forEachKey(t, func(t *testing.T, key *sssc.Key) {
		forEachFormatOf(t, key, func(t *testing.T, bare bool) {
			synctest.Test(t, func(t *testing.T) {
				keys, keyboard := io.Pipe()
				wireOut, wireIn := io.Pipe()
				go func() {
					w := must(sssc.NewWriter(wireIn, key, &sssc.WriterOptions{Bare: bare}))
					_, err := io.Copy(w, keys)
					wireIn.CloseWithError(errors.Join(err, w.Close()))
				}()
				r := must(sssc.NewReader(wireOut, key, &sssc.ReaderOptions{Bare: bare}))
				got := make([]byte, 100)
				for _, c := range []byte("hello") {
					typed := time.Now()
					keyboard.Write([]byte{c})
					if n, err := r.Read(got); n != 1 || got[0] != c || time.Since(typed) > time.Millisecond {
						t.Fatalf("typed %q, got %q after %v (%v)", c, got[:n], time.Since(typed), err)
					}
				}
				keyboard.Close()
				if _, err := r.Read(got); err != io.EOF {
					t.Fatal(err)
				}
			})
		})
	})
}

func TestASteadyTrickleIsNeitherHeldBackNorChopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var writes []time.Time
		start := time.Now()
		w := must(sssc.NewWriter(writerFunc(func(p []byte) (int, error) {
			writes = append(writes, time.Now())
			return len(p), nil
		}), testKey("aes-8"), nil))
		must(w.ReadFrom(io.LimitReader(readerFunc(func(p []byte) (int, error) {
			time.Sleep(100 * time.Microsecond)
			return 1, nil
		}), 1000)))
		if len(writes) != 5 || writes[0].Sub(start) > 21*time.Millisecond {
			t.Errorf("100 ms of input made %d writes, the first after %v", len(writes), writes[0].Sub(start))
		}
	})
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestAbandonedStreamsLeaveNoGoroutine(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	key, plaintext := testKey("wlh-32"), make([]byte, 2<<20)
	wire := seal(key, 4096, plaintext)
	synctest.Test(t, func(t *testing.T) {
		must(must(sssc.NewWriter(io.Discard, key, nil)).Write(plaintext))
		must(io.CopyN(io.Discard, must(sssc.NewReader(bytes.NewReader(wire), key, nil)), 1<<20))
	})
}

func TestBulkWorkAllocatesNothingForEachFrame(t *testing.T) {
	testenv.Slow(t, "works on 24 MiB")
	forKeys(t, []string{"wlh-32", "aes-gcm-8"}, testBulkAllocations)
}

func testBulkAllocations(t *testing.T, key *sssc.Key) {
	plaintext := make([]byte, 1<<20)
	wire := bytes.NewBuffer(make([]byte, 0, 26<<20))
	w := must(sssc.NewWriter(wire, key, nil))
	r := must(sssc.NewReader(wire, key, nil))
	for _, step := range []func(){func() { must(w.Write(plaintext)); must(0, w.Flush()) }, func() { must(io.ReadFull(r, plaintext)) }} {
		for range 14 { // the buffers grow
			step()
		}
		if n := testing.AllocsPerRun(9, step); n > 4 {
			t.Errorf("%v allocations for 256 frames", n)
		}
	}
}

func TestSourceErrorsArePassedOnAndNotKept(t *testing.T) {
	forEachFormat(t, func(t *testing.T, bare bool) {
		key, plaintext := testKey("aes-8"), numberedText(3000)
		wire := encrypt(key, &sssc.WriterOptions{Bare: bare}, plaintext[:100], plaintext[100:])
		r := must(sssc.NewReader(iotest.TimeoutReader(bytes.NewReader(wire)), key, &sssc.ReaderOptions{Bare: bare}))
		before, err := io.ReadAll(r)
		if len(before) < 100 || err != iotest.ErrTimeout {
			t.Fatalf("%d bytes, then %v", len(before), err)
		}
		if after, err := io.ReadAll(r); !bytes.Equal(append(before, after...), plaintext) || err != nil {
			t.Fatalf("%d more bytes, then %v", len(after), err)
		}

		stuck := readerFunc(func([]byte) (int, error) { return 0, nil })
		if res := decryptFrom(key, sssc.ReaderOptions{Bare: bare}, stuck); res.err != io.ErrNoProgress {
			t.Errorf("a source that gives nothing: %v", res.err)
		}
	})
}

func TestWriterErrors(t *testing.T) {
	forEachFormat(t, func(t *testing.T, bare bool) {
		key, opts := testKey("wlh-32"), &sssc.WriterOptions{Bare: bare}
		full := errors.New("disk full")
		for want, dst := range map[error]writerFunc{
			full:             func([]byte) (int, error) { return 0, full },
			io.ErrShortWrite: func(p []byte) (int, error) { return len(p) - 1, nil },
		} {
			w := must(sssc.NewWriter(dst, key, opts))
			_, copyErr := w.ReadFrom(repeating(make([]byte, 4096)))
			_, writeErr := w.Write([]byte("x"))
			for _, err := range []error{copyErr, writeErr, w.Flush(), w.Close()} {
				if err != want {
					t.Errorf("got %v, want %v", err, want)
				}
			}
		}

		var wire bytes.Buffer
		w := must(sssc.NewWriter(&wire, key, opts))
		if n, err := w.ReadFrom(iotest.TimeoutReader(bytes.NewReader([]byte("kept")))); n != 4 || err != iotest.ErrTimeout {
			t.Errorf("a failing source gave %d, %v", n, err)
		}
		if err := errors.Join(w.Close(), w.Close()); err != nil {
			t.Error(err)
		}
		if _, err := w.Write([]byte("late")); err == nil {
			t.Error("wrote after Close")
		}
		if res := decrypt(key, sssc.ReaderOptions{Bare: bare}, wire.Bytes()); string(res.output) != "kept" || res.err != nil {
			t.Errorf("got %q, %v", res.output, res.err)
		}
	})
}

func TestBareHealsInSilence(t *testing.T) {
	forEachFeedbackKey(t, func(t *testing.T, key *sssc.Key) {
		plaintext := numberedText(300)
		wire := encrypt(key, &sssc.WriterOptions{Bare: true}, plaintext)
		res := decrypt(key, sssc.ReaderOptions{Bare: true}, dropped(wire, 148, step(key)))
		if n := spoiled(res.output, plaintext); n == 0 || n > 48+step(key) || res.err != nil || res.stats.Verified != 0 {
			t.Errorf("%d bytes spoiled, %+v, %v", n, res.stats, res.err)
		}
		res = decrypt(key, sssc.ReaderOptions{Bare: true, OnDamage: sssc.Stop}, flipped(wire, 40))
		if len(res.output) > 0 || !errors.Is(res.err, sssc.ErrDamaged) {
			t.Errorf("a bad start under Stop gave %d bytes, %v", len(res.output), res.err)
		}
	})
}
