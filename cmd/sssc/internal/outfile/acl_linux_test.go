package outfile

import (
	"bytes"
	"encoding/hex"
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

func TestReplaceKeepsTheACL(t *testing.T) {
	// The owner and user 1234 may read and write. The group and others may do nothing.
	acl, _ := hex.DecodeString("02000000" + "01000600ffffffff" + "02000600d2040000" + "04000000ffffffff" + "10000600ffffffff" + "20000000ffffffff")
	path, _ := oldFile(t, 0o600)
	if err := unix.Setxattr(path, aclAttribute, acl, 0); err != nil {
		t.Skipf("this file system has no access control lists: %v", err)
	}
	old, _ := os.Stat(path)
	replace(t, path, old)
	got := make([]byte, 2*len(acl))
	if n, err := unix.Getxattr(path, aclAttribute, got); err != nil || !bytes.Equal(got[:n], acl) {
		t.Errorf("%x, %v", got, err)
	}
}
