package transfer

import (
	"cmp"
	"errors"

	"github.com/sssc/sssc/transfer/internal/folder"
	"github.com/sssc/sssc/transfer/internal/manifest"
)

// defaultKeepFree leaves a full disk enough for logs, and for the receiver's own records.
const defaultKeepFree = 64 << 20

var errUnsent = errors.New("the sender could not send it")

// FolderOptions are the settings of a Folder. Nil means the defaults.
type FolderOptions struct {
	// Force replaces a file that has the same name and other contents. Without it the
	// new file gets a numbered name. On a one-way wire it also lets a recording put
	// back an old version of a file.
	Force bool

	// KeepFree is how many bytes of the disk to leave unused: 64 MiB if it is 0, and
	// none if it is negative. A file that would take more is refused.
	KeepFree int64

	// OnEvent and OnProgress, if set, are called one at a time, though not always from
	// the same goroutine. The transfer waits for them.
	OnEvent    func(Event)
	OnProgress func(Progress)
}

// A Folder is a folder that receives files. What is not whole yet lies in its hidden
// folder, .sssc-partial. It takes one call of Receive or ReceiveOneWay at a time.
type Folder struct {
	disk     *folder.Folder
	observer *observer
	unended  listFates // of the latest batch on a connection, until that has come to its end
}

// OpenFolder opens a folder, which it makes if need be. It fails if another receiver
// has the folder open.
func OpenFolder(path string, opts *FolderOptions) (*Folder, error) {
	opts = cmp.Or(opts, new(FolderOptions))
	keepFree := max(cmp.Or(opts.KeepFree, defaultKeepFree), 0)
	disk, err := folder.Open(path, folder.Options{Force: opts.Force, KeepFree: keepFree})
	if err != nil {
		return nil, err
	}
	return &Folder{disk: disk, observer: &observer{onEvent: opts.OnEvent, onProgress: opts.OnProgress}}, nil
}

// Close lets go of the folder. What is unfinished stays, for a later transfer to complete.
func (f *Folder) Close() error { return f.disk.Close() }

// outcomeOf returns the outcome of finding or delivering a file.
func outcomeOf(e manifest.Entry, place folder.Place, err error) outcome {
	if err != nil {
		return failure(err)
	}
	result := outcome{existed: place.Existed, reason: place.Note}
	if place.Name != e.Name {
		result.storedAs = place.Name
	}
	return result
}
