//go:build !linux && !darwin && !freebsd && !windows

package folder

import (
	"errors"
	"os"
)

// On these systems a folder is neither locked nor synced, and its free space is unknown.

func isLockedElsewhere(*os.File) bool { return false }

func freeSpace(*os.File) (int64, error) { return 0, errors.ErrUnsupported }

func syncFolder(*os.Root, string) error { return nil }
