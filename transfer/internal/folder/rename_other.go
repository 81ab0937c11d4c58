//go:build !linux

package folder

import "os"

// renameToNew renames a file, unless the new name is taken.
func renameToNew(root *os.Root, from, to string) error { return renameIfFree(root, from, to) }
