package archive

import (
	"errors"
	"fmt"
)

var (
	// ErrNoArchive means that the inputs hold no good block.
	ErrNoArchive = errors.New("no archive found")

	// ErrNewerVersion is wrapped by the error for an archive that only a later
	// version of this package can read.
	ErrNewerVersion = errors.New("a later version of sssc is needed")

	// ErrLimit is wrapped by the error for input past one of the package's limits.
	ErrLimit = errors.New("past a limit of the archive form")

	// ErrBeyondRepair means that healing did what it could, and that the result
	// is not the original.
	ErrBeyondRepair = errors.New("the archive is beyond repair")

	// ErrNeedsRewrite means that a file's blocks have moved, so that it cannot be
	// healed where it lies. It is safe to replace it by what [Archive.Heal] writes.
	ErrNeedsRewrite = errors.New("the archive's blocks have moved, so it must be written afresh")

	// ErrNotInPlace is wrapped by the error for a file that must be neither
	// changed nor replaced, because that could lose something.
	ErrNotInPlace = errors.New("it cannot be healed in place")

	// ErrDamagedPipe is what [PipeReader.Damage] reports.
	ErrDamagedPipe = errors.New("the archive is damaged, and cannot be repaired in a pipe: reading it from a file may repair it")

	errClosed = errors.New("the archive is closed")
)

func newerVersionError(found byte) error {
	return fmt.Errorf("the archive is of version %d, and this program reads version %d: %w", found, version, ErrNewerVersion)
}
