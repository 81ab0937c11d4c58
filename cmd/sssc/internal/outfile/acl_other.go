//go:build unix && !linux

package outfile

import "os"

func copyACL(*os.File, string) {}
