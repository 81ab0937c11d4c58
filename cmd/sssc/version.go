package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/aescfb"
	"github.com/sssc/sssc/internal/feedback"
	"github.com/sssc/sssc/wlh"
)

func init() { register(newVersionCommand) }

// releaseVersion is set by the linker in a release archive.
var releaseVersion string

func version() string {
	if releaseVersion != "" {
		return releaseVersion
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Show the version, and the kernels in use",
		Long: `version shows the version, and the kernel that each cipher runs on. The best that
the CPU has is the default; SSSC_KERNEL=generic|avx2|avx512|neon picks another.`,
		Example:           "  sssc version\n  SSSC_KERNEL=generic sssc version",
		Args:              noArguments,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(*cobra.Command, []string) error {
			key, iv := make([]byte, wlh.KeySize), make([]byte, wlh.IVSize)
			wlhStream, err := wlh.NewDecrypter(key, iv, wlh.Config{Unit: 8})
			if err != nil {
				return err
			}
			aesStream, err := aescfb.NewDecrypter(key, iv, aescfb.Config{Unit: 8})
			if err != nil {
				return err
			}
			_, err = fmt.Printf("sssc %s (%s %s/%s)\nwlh kernel: %s\naes kernel: %s\n",
				version(), runtime.Version(), runtime.GOOS, runtime.GOARCH,
				wlhStream.(*feedback.Stream).Kernel(), aesStream.(*feedback.Stream).Kernel())
			return err
		},
	}
}
