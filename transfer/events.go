package transfer

// What a transfer tells its user.

import (
	"crypto/sha256"
	"io/fs"
	"sync"

	"github.com/sssc/sssc/transfer/internal/manifest"
)

// An EventKind says what has happened. Its value is the name in the command's report.
// Later versions may add kinds.
type EventKind string

const (
	// EventFile says that a file has arrived or, from a one-way sender, was sent.
	EventFile EventKind = "file"

	// EventFileFailed says that a file or folder has not. On a one-way wire a later
	// pass may still bring it.
	EventFileFailed EventKind = "file-failed"

	// EventTransferMissing says that nothing came of Count transfers, from Transfer on.
	EventTransferMissing EventKind = "transfer-missing"

	// EventTransferFailed says that a one-way transfer was refused or given up, or
	// that too little of it came even to name its files.
	EventTransferFailed EventKind = "transfer-failed"

	// EventTransferRepeated says that a transfer came which was finished before, and
	// so is ignored.
	EventTransferRepeated EventKind = "transfer-repeated"

	// EventSenderSilent says that nothing has come for three of the sender's heartbeats.
	EventSenderSilent EventKind = "sender-silent"

	// EventSenderBack says that such a silence has ended.
	EventSenderBack EventKind = "sender-back"

	// EventSenderNew says that a sender with a heartbeat has started a new run, which
	// numbers its transfers from 1.
	EventSenderNew EventKind = "sender-new"
)

// An Event is news of a file, a transfer or a sender. Name, StoredAs and Reason may
// come from the peer, so escape them before showing them on a terminal.
type Event struct {
	Kind EventKind

	Name     string // the sender's name for the file, with slashes
	StoredAs string // the receiver's, if that differs
	Size     int64
	SHA256   [sha256.Size]byte
	Existed  bool // the receiver had these contents already

	// Reason says why something has failed, or what is unusual about a name.
	Reason string

	// Transfer is the number of the transfer in its sender's run, from 1. It is 0
	// where that is unknown.
	Transfer int64
	Count    int64
}

// Progress says how far a step has got. The zero value says that none is under way.
type Progress struct {
	// Preparing is set while a sender reads its files for their hashes and parity.
	Preparing bool

	Name        string // the file at hand, or "" if that is unknown
	Done, Total int64  // bytes, of the whole transfer
}

// An observer makes the calls to the user's functions, one at a time.
type observer struct {
	mu         sync.Mutex
	onEvent    func(Event)
	onProgress func(Progress)
}

func (o *observer) event(e Event) {
	if o.onEvent == nil {
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.onEvent(e)
}

func (o *observer) progress(p Progress) {
	if o.onProgress == nil {
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.onProgress(p)
}

// An outcome is what became of one entry of a list.
type outcome struct {
	failed   bool
	existed  bool
	storedAs string // or "" for the entry's own name
	reason   string
}

func failure(err error) outcome {
	// The event names the file already, and the path may be that of a temporary one.
	if pathError, ok := err.(*fs.PathError); ok {
		err = pathError.Err
	}
	return outcome{failed: true, reason: err.Error()}
}

// A fate is what the user was last told of an entry.
type fate byte

const (
	fateUnknown fate = iota
	fateArrived
	fateFailed
)

// change takes an outcome, and reports whether it is news.
func (f *fate) change(result outcome) bool {
	before := *f
	*f = fateArrived
	if result.failed {
		*f = fateFailed
	}
	return *f != before
}

// report tells of an entry's outcome. A folder that has arrived is no news.
func (o *observer) report(e manifest.Entry, result outcome, transfer int64) {
	event := Event{Kind: EventFileFailed, Name: e.Name, Reason: result.reason, Transfer: transfer}
	if !result.failed {
		if e.Kind != manifest.File {
			return
		}
		event.Kind = EventFile
		event.StoredAs = result.storedAs
		event.Size = e.Size
		event.SHA256 = e.Sum
		event.Existed = result.existed
	}
	o.event(event)
}
