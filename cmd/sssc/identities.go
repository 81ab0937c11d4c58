package main

import (
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/agekey"
)

// fromFlags say what opens a stream: -k, or -i, or -p. With none, the stream may
// ask for its passphrase.
type fromFlags struct {
	keyChoice
	identityFiles []string
	envelopes     envelopeLog

	optional bool // the command can do without a key, so lacking one is an error only once it is needed
	neverAsk bool // with no key, do not ask for a passphrase either
}

func (f *fromFlags) add(cmd *cobra.Command) {
	f.keyChoice.add(cmd, "ask for the stream's passphrase on the terminal, as happens when no key is given")
	f.publicFlags = []string{"identity"}
	cmd.Flags().StringArrayVarP(&f.identityFiles, "identity", "i", nil, "decrypt with the private keys in `FILE`, of age or SSH; may be repeated")
}

// paths returns the files that the flags name.
func (f *fromFlags) paths() []string {
	return slices.Concat(f.identityFiles, []string{f.keyFile.path, f.passphrase.path})
}

// loadInto checks the flags, reads their files, and keeps the command's outputs
// off those. As a rule, the key asks the user only when it meets a stream.
//
// inputs are the paths that the command will read, of which none means standard input.
func (f *fromFlags) loadInto(files *fileSet, inputs []string) (*sssc.Key, error) {
	if err := checkInputNames(inputs, f.paths()...); err != nil {
		return nil, err
	}
	if err := f.check(); err != nil {
		return nil, err
	}
	if err := files.protect(f.paths()...); err != nil {
		return nil, err
	}
	files.mayNamePassphrase = f.passphrase.ask.on
	opts := &agekey.Options{OnEnvelope: f.onEnvelope}
	switch {
	case f.usesKeyFile():
		return f.keyFile.load()
	case len(f.identityFiles) > 0:
		identities, err := parseAgeFiles("-i", f.identityFiles, agekey.ParseIdentities)
		if err != nil {
			return nil, err
		}
		return agekey.FromIdentities(identities, opts), nil
	case f.hasNoKey() && f.optional && (f.neverAsk || !hasTerminal()):
		// This key opens nothing, but it finds out whom a stream is for.
		f.envelopes.quiet = true
		f.neverAsk = true
		return agekey.FromPassphrase(func() (string, error) { return "", errPassphraseNotGiven }, opts), nil
	case f.hasNoKey() && !hasTerminal():
		return nil, usagef("no key; give -k KEYFILE, or an identity with -i, or --passphrase-file FILE,\nsince there is no terminal to ask for a passphrase")
	}
	passphrase, err := f.passphrase.load(askPassphrase)
	if err != nil {
		return nil, err
	}
	// A sender on a wire does not wait while the user types.
	if f.usesPassphrase() && f.given("wire") != "" {
		passphrase = sync.OnceValues(passphrase)
		if _, err := passphrase(); err != nil {
			return nil, err
		}
	}
	return agekey.FromPassphrase(passphrase, opts), nil
}

var errPassphraseNotGiven = errors.New("this stream needs a passphrase; give -p or --passphrase-file FILE")

func (f *fromFlags) hasNoKey() bool {
	return !f.usesKeyFile() && !f.usesPassphrase() && len(f.identityFiles) == 0
}

// sawEnvelope reports whether the input has had a wrapped key. From then on the
// flags explain a silence themselves.
func (f *fromFlags) sawEnvelope() bool { return f.envelopes.any() }

// explainNoStream words an sssc.ErrNoStream from the named input. It returns nil
// if it knows no more than that nothing verified.
func (f *fromFlags) explainNoStream(name string, err error) error {
	f.envelopes.stop()
	switch {
	case f.sawEnvelope() && f.hasNoKey() && f.neverAsk:
		return usagef("no key for %s: %w", name, withCure(err))
	case f.sawEnvelope():
		return fmt.Errorf("%s: %w", name, withCure(err))
	case f.hasNoKey():
		return usagef("no key; give -k KEYFILE, since %s has no stream for a passphrase or a public key", name)
	}
	return nil
}

func withCure(err error) error {
	switch {
	case errors.Is(err, agekey.ErrNeedsIdentity):
		return fmt.Errorf("%w; give the private key with -i FILE", err)
	case errors.Is(err, agekey.ErrNeedsPassphrase):
		return fmt.Errorf("%w, and not an identity; give -p or --passphrase-file FILE", err)
	}
	return err
}

func (f *fromFlags) onEnvelope(err error) {
	if len(f.identityFiles) == 0 && (err == nil || errors.Is(err, agekey.ErrWrongPassphrase)) {
		debug.FreeOSMemory() // scrypt's, which a long feed should not keep
	}
	f.envelopes.add(err)
}

const (
	// A short input ends within noteDelay, and its error then says it all.
	noteDelay = 500 * time.Millisecond
	// maxNotes keeps forged envelopes from flooding standard error.
	maxNotes = 4
)

// An envelopeLog tells the user soon of an envelope that stays shut. The reader
// goes on to the end of the input, since stopping would let one forged envelope,
// or another stream on the same disk, hide the stream that does open.
type envelopeLog struct {
	quiet bool // give no notes

	mu    sync.Mutex
	seen  bool
	notes map[string]*time.Timer // by their text
}

func (l *envelopeLog) add(err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.seen {
		l.seen = true
		l.notes = make(map[string]*time.Timer)
	}
	if err == nil || l.quiet || len(l.notes) == maxNotes {
		return
	}
	if note := withCure(err).Error(); l.notes[note] == nil {
		l.notes[note] = time.AfterFunc(noteDelay, func() {
			notef("%s;\nreading on, in case the input has another stream; Ctrl-C stops", note)
		})
	}
}

func (l *envelopeLog) any() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.seen
}

// reset makes ready for another input.
func (l *envelopeLog) reset() {
	l.stop()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.seen = false
}

// stop drops the notes that are not out yet.
func (l *envelopeLog) stop() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, timer := range l.notes {
		timer.Stop()
	}
}
