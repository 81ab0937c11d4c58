package transfer

import "context"

// Hash reads the batch's files for their hashes now, and not when it is first sent.
func (b *Batch) Hash() error { return b.hash(context.Background()) }

// SetFreeSpace gives the folder a disk with as much room as the function says.
func (f *Folder) SetFreeSpace(free func() int64) {
	f.disk.FreeSpace = func() (int64, error) { return free(), nil }
}

// Rename gives an item of the batch a name that no file on this machine could have.
func (b *Batch) Rename(from, to string) {
	for _, item := range b.items {
		if item.Name == from {
			item.Name = to
		}
	}
}

// Inflate has each file of the batch claim a size, for which no test has the disk. To read
// such a file fails, as if it had changed.
func (b *Batch) Inflate(size int64) {
	for _, item := range b.items {
		item.Size = size
	}
}
