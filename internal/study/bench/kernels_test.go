package bench

import (
	"crypto/aes"
	"crypto/cipher"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/cpu"
	"github.com/sssc/sssc/internal/feedback"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// Table AES cannot be had in a process that has found the AES instructions, so
// a child measures it, and this variable tells the child to.
const softEnv = "SSSC_BENCH_SOFT_AES"

func TestMain(m *testing.M) {
	if os.Getenv(softEnv) == "" {
		os.Exit(m.Run())
	}
	ctr := must(goCTR())
	must(ctr.speed(turn)) // to warm up
	fmt.Print(must(ctr.speed(turn)))
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A peer gives samples of its speed, in MB/s. Ours are made as long as its own,
// since on a busy machine the best of short samples is the higher.
type peer struct {
	name   string
	turn   time.Duration
	sample func(*testing.B) float64
}

const turn = 10 * time.Millisecond

func (w work) peer(name string) peer {
	return peer{name, turn, func(*testing.B) float64 { return must(w.speed(turn)) }}
}

func openssl(name, cipher string) peer {
	return peer{name, time.Second, func(b *testing.B) float64 {
		testenv.Program(b, "openssl", "openssl")
		return must(opensslSpeed(cipher))
	}}
}

var softAES = peer{"soft", turn, func(*testing.B) float64 {
	child := exec.Command(os.Args[0])
	child.Env = append(os.Environ(), softEnv+"=1", "GODEBUG=cpu.aes=off")
	return must(strconv.ParseFloat(string(must(child.Output())), 64))
}}

// race gives w and its peer turns, and reports the best speed of w and its ratio to the peer's best.
func race(b *testing.B, w work, against peer) (ratio float64) {
	var ours, theirs float64
	for b.Loop() {
		ours, theirs = max(ours, must(w.speed(against.turn))), max(theirs, against.sample(b))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ours, "MB/s")
	b.ReportMetric(ours/theirs, "x-"+against.name)
	return ours / theirs
}

func (c Case) on(features cpu.Features) *feedback.Stream {
	defer cpu.Use(features)()
	return must(c.stream())
}

func (c Case) name() string {
	return fmt.Sprintf("%s-%d/window-%d/%s", c.Cipher, c.Unit, c.Window, c.Direction)
}

const best = ^cpu.Features(0)
const generic = 0
const avx2 = cpu.AVX2 | cpu.AES | cpu.VAES

// BenchmarkTargets sets each kernel beside the peer that it is meant to beat. The
// targets of the best kernels were set for a CPU with AVX-512, GFNI and VAES.
func BenchmarkTargets(b *testing.B) {
	//lint:ignore SA1019 the deprecated mode is the peer
	goCFB := cipher.NewCFBEncrypter(must(aes.NewCipher(anyKey)), make([]byte, aes.BlockSize))
	ctr, cfb := must(goCTR()).peer("CTR"), streamWork(goCFB, callSize).peer("CFB")
	cfb8, cfb1 := openssl("CFB8", "aes-128-cfb8"), openssl("CFB1", "aes-128-cfb1")
	for _, target := range []struct {
		Case
		features cpu.Features
		ratio    float64
		peer     peer
	}{
		{Case{"wlh", raw, 32, 48, decrypt}, best, 1.15, ctr},
		{Case{"wlh", raw, 32, 48, encrypt}, best, 1, cfb},
		{Case{"wlh", raw, 8, 48, decrypt}, best, 80, cfb8},
		{Case{"wlh", raw, 8, 48, encrypt}, best, 13, cfb8},
		{Case{"wlh", raw, 1, 48, decrypt}, best, 100, cfb1},
		{Case{"wlh", raw, 1, 48, encrypt}, best, 85, cfb1},
		{Case{"wlh", raw, 32, 48, decrypt}, generic, 1.5, softAES},
		{Case{"wlh", raw, 32, 48, encrypt}, generic, 1.5, softAES},
		{Case{"wlh", raw, 32, 48, decrypt}, avx2, 1.7, cfb},
		{Case{"aes", raw, 8, 48, decrypt}, best, 50, cfb8},
		{Case{"aes", raw, 8, 48, encrypt}, best, 32, cfb8},
		{Case{"aes", raw, 8, 16, encrypt}, best, 1.5, cfb8},
	} {
		stream := target.on(target.features)
		b.Run(target.name()+"/"+stream.Kernel(), func(b *testing.B) {
			ratio := race(b, streamWork(stream, callSize), target.peer)
			b.ReportMetric(100*ratio/target.ratio, "%-of-target")
		})
	}
}

// forEachKernel runs bench for every raw case, on every kernel but the generic one.
func forEachKernel(b *testing.B, bench func(*testing.B, Case, cpu.Features)) {
	for _, variant := range cpu.Variants()[1:] {
		for _, c := range cases() {
			if c.Format == raw && c.on(variant.Features).Kernel() != "generic" {
				b.Run(variant.Name+"/"+c.name(), func(b *testing.B) { bench(b, c, variant.Features) })
			}
		}
	}
}

// BenchmarkCalls sets each kernel beside pure Go, on short calls and long ones.
func BenchmarkCalls(b *testing.B) {
	forEachKernel(b, func(b *testing.B, c Case, features cpu.Features) {
		for _, size := range []int{16, 64, 256, callSize} {
			b.Run(strconv.Itoa(size), func(b *testing.B) {
				race(b, streamWork(c.on(features), size), streamWork(c.on(generic), size).peer("generic"))
			})
		}
	})
}

// BenchmarkLanes encrypts 32 frames side by side, and sets that beside one stream.
func BenchmarkLanes(b *testing.B) {
	const frames, frameSize = 32, 4096
	forEachKernel(b, func(b *testing.B, c Case, features cpu.Features) {
		if c.Direction != encrypt || c.Window != longWindow {
			b.SkipNow()
		}
		stream, messages := c.on(features), make([][]byte, frames)
		for i := range messages {
			messages[i] = make([]byte, c.Window+frameSize)
		}
		batch := func() (int, error) {
			stream.EncryptBatch(messages)
			return frames * frameSize, nil
		}
		race(b, batch, streamWork(c.on(features), callSize).peer("one-stream"))
	})
}
