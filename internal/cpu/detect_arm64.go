//go:build !purego

package cpu

import (
	"runtime"

	"golang.org/x/sys/cpu"
)

func detect() Features {
	// Go requires NEON on arm64, and every Apple CPU has the AES instructions.
	if cpu.ARM64.HasAES || runtime.GOOS == "darwin" || runtime.GOOS == "ios" {
		return NEON | AES
	}
	return NEON
}
