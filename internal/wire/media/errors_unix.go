//go:build unix

package media

import "syscall"

// Linux says EILSEQ where a disk fails its own integrity check.
var mediumErrors = []error{syscall.EIO, syscall.EILSEQ}
