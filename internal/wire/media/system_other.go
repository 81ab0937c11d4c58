//go:build !linux && !darwin && !windows

package media

import (
	"errors"
	"syscall"
)

func openUncached(syscall.RawConn) uncachedFile { return nil }

func rawDiskSize(uintptr) (int64, error) { return 0, errors.ErrUnsupported }
