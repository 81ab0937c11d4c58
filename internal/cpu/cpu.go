// Package cpu decides which vector instructions the kernels may use.
//
// Each kernel asks for the features that it really uses. The environment
// variable SSSC_KERNEL narrows the set, and tests narrow it further with Use.
// A stream keeps the kernel that it was given when it was made.
package cpu

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"sync/atomic"
)

// Features is a set of instruction set extensions.
type Features uint32

const (
	AES    Features = 1 << iota // AES-NI with SSE4.1, or ARMv8's AES instructions
	AVX2                        // AVX2, with BMI1, BMI2, POPCNT and FMA
	VAES                        // AES instructions on vectors of any width that the CPU has
	AVX512                      // AVX-512 F, BW, DQ, VL, VBMI and VBMI2
	GFNI                        // Galois field instructions
	NEON                        // ARMv8's Advanced SIMD
)

// A Variant is a named set of features: one way to run the kernels.
type Variant struct {
	Name     string
	Features Features
}

// EnvName is the environment variable that picks a kernel.
const EnvName = "SSSC_KERNEL"

// A level is a value of SSSC_KERNEL.
type level struct {
	name   string
	needs  Features // what the CPU must have for this level to be chosen
	allows Features // what the kernels may then use, as far as the CPU has it
}

var levels = []level{
	{"generic", 0, 0},
	{"avx2", AVX2, AVX2 | AES | VAES},
	{"avx512", AVX512, AVX2 | AES | VAES | AVX512 | GFNI},
	{"neon", NEON, NEON | AES},
}

var (
	present  = detect()
	active   atomic.Uint32
	envError error
)

func init() {
	features, err := pick(os.Getenv(EnvName), present)
	active.Store(uint32(features))
	envError = err
}

// Has reports whether kernels may use all of f.
func Has(f Features) bool { return Features(active.Load()).has(f) }

func (f Features) has(g Features) bool { return f&g == g }

// EnvError says why SSSC_KERNEL could not be obeyed, or is nil. The libraries
// then use the best kernels; the command refuses to run.
func EnvError() error { return envError }

// pick returns the features that the level called name allows. With an error
// it returns all that are present.
func pick(name string, present Features) (Features, error) {
	wanted := strings.ToLower(strings.TrimSpace(name))
	if wanted == "" {
		return present, nil
	}
	var usable []string
	cause := "there is no such kernel"
	for _, l := range levels {
		switch {
		case l.name == wanted && present.has(l.needs):
			return present & l.allows, nil
		case l.name == wanted:
			cause = "this CPU, or this build, lacks the instructions that it needs"
		case present.has(l.needs):
			usable = append(usable, l.name)
		}
	}
	return present, fmt.Errorf("%s=%q: %s; unset it, or use one of: %s", EnvName, name, cause, strings.Join(usable, ", "))
}

// Variants lists each distinct way in which this machine can run the kernels,
// slowest first, leaving out what SSSC_KERNEL rules out.
func Variants() []Variant {
	allowed, _ := pick(os.Getenv(EnvName), present)
	return slices.DeleteFunc([]Variant{
		{"generic", 0},
		{"aesni", AES},
		{"avx2-novaes", AVX2 | AES},
		{"avx2", AVX2 | AES | VAES},
		{"avx512-nogfni", AVX2 | AES | AVX512},
		{"avx512", AVX2 | AES | VAES | AVX512 | GFNI},
		{"neon-noaes", NEON},
		{"neon", NEON | AES},
	}, func(v Variant) bool {
		return !allowed.has(v.Features) || v.Name == "aesni" && allowed.has(NEON)
	})
}

// Use limits the kernels to f until restore is called. It is for tests and
// benchmarks, and affects the whole process.
func Use(f Features) (restore func()) {
	old := active.Swap(uint32(f & present))
	return func() { active.Store(old) }
}
