package outfile

import (
	"os"

	"golang.org/x/sys/unix"
)

const aclAttribute = "system.posix_acl_access"

// copyACL gives file the access control list of the file at path, or none if that
// has none. Under a list, a mode's group bits are only an upper bound, so the
// mode alone could open the file to its whole group.
func copyACL(file *os.File, path string) {
	acl := make([]byte, 64<<10) // the most that an attribute holds
	if n, err := unix.Getxattr(path, aclAttribute, acl); err == nil {
		unix.Fsetxattr(int(file.Fd()), aclAttribute, acl[:n], 0)
	} else {
		unix.Fremovexattr(int(file.Fd()), aclAttribute)
	}
}
