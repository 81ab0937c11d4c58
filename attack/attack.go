package attack

import (
	"bytes"
	"context"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
)

// An Oracle decrypts under a key that it hides.
type Oracle interface {
	// Decrypt takes ciphertext to be a stream from its start, and returns just
	// as much plaintext. It may use any IV, and a new one each time. It may
	// overwrite ciphertext. An attack makes one call at a time, and an error
	// ends the attack.
	Decrypt(ctx context.Context, ciphertext []byte) (plaintext []byte, err error)
}

// OracleFunc lets an ordinary function serve as an Oracle.
type OracleFunc func(ctx context.Context, ciphertext []byte) (plaintext []byte, err error)

// Decrypt calls f.
func (f OracleFunc) Decrypt(ctx context.Context, ciphertext []byte) ([]byte, error) {
	return f(ctx, ciphertext)
}

// Options are the settings that all attacks share.
type Options struct {
	// Seed fixes the attacker's own random choices.
	Seed uint64
	// Explain, if set, is told what each step found. The sentences are for
	// people, and may change between releases.
	Explain func(sentence string)
}

// A Result is what an attack found and what it cost. The costs are valid
// beside an error too, and include the final check.
type Result struct {
	// Key decrypts as the oracle does. It is nil if the attack failed.
	Key []byte
	// HasEquivalents says that other keys are known to decrypt just as Key does,
	// so that Key need not be the one that the oracle holds.
	HasEquivalents bool

	// Queries counts the calls to the oracle, and Bytes the ciphertext in them.
	Queries int
	Bytes   int
	// Operations counts the steps of the attack's searches, each of which is a
	// few table look-ups and XORs. It measures work in a way that does not
	// depend on the machine. A key that follows from algebra alone takes none.
	Operations int64
}

var (
	// ErrNotFound means that the attack ran to its end without a key.
	ErrNotFound = errors.New("key not recovered")
	// ErrNotCovered means that the method does not apply to the parameters.
	ErrNotCovered = errors.New("the attack does not cover these parameters")
)

// freshBytes is how much keystream the final check compares.
const freshBytes = 64

// A run is the state of one attack.
type run struct {
	ctx    context.Context
	oracle Oracle
	opts   Options
	random *rand.Rand
	result Result
}

func newRun(ctx context.Context, oracle Oracle, opts Options) *run {
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], opts.Seed)
	return &run{ctx: ctx, oracle: oracle, opts: opts, random: rand.New(rand.NewChaCha8(seed))}
}

func (r *run) explain(format string, args ...any) {
	if r.opts.Explain != nil {
		r.opts.Explain(fmt.Sprintf(format, args...))
	}
}

// count adds a query to the costs, unless the attack has been cancelled.
func (r *run) count(query []byte) error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	r.result.Queries++
	r.result.Bytes += len(query)
	return nil
}

// keystream asks the oracle, and returns plaintext XOR ciphertext.
func (r *run) keystream(ciphertext []byte) ([]byte, error) {
	if err := r.count(ciphertext); err != nil {
		return nil, err
	}
	plaintext, err := r.oracle.Decrypt(r.ctx, bytes.Clone(ciphertext))
	if err != nil {
		return nil, fmt.Errorf("query %d: %w", r.result.Queries, err)
	}
	if len(plaintext) != len(ciphertext) {
		return nil, fmt.Errorf("query %d: the oracle answered %d bytes of ciphertext with %d bytes; it must write the raw plaintext and nothing else",
			r.result.Queries, len(ciphertext), len(plaintext))
	}
	keystream := make([]byte, len(ciphertext))
	subtle.XORBytes(keystream, plaintext, ciphertext)
	return keystream, nil
}

// A family is a cipher of which the attacker knows everything but the key.
type family struct {
	window       int // in bytes
	newDecrypter func(key, iv []byte) (cipher.Stream, error)
}

// keystream returns the keystream that key gives for ciphertext, less the
// first window, which depends on the IV.
func (f family) keystream(key, ciphertext []byte) []byte {
	stream, err := f.newDecrypter(key, ciphertext[:f.window])
	if err != nil {
		panic("attack: built a malformed key: " + err.Error())
	}
	body := ciphertext[f.window:]
	keystream := make([]byte, len(body))
	stream.XORKeyStream(keystream, body)
	subtle.XORBytes(keystream, keystream, body)
	return keystream
}

// confirm accepts key if it agrees with the oracle on fresh random data.
func (r *run) confirm(f family, key []byte) error {
	ciphertext := make([]byte, f.window+freshBytes)
	for i := range ciphertext {
		ciphertext[i] = byte(r.random.Uint32())
	}
	want, err := r.keystream(ciphertext)
	if err != nil {
		return err
	}
	if !bytes.Equal(f.keystream(key, ciphertext), want[f.window:]) {
		return fmt.Errorf("%w: the only candidate does not decrypt fresh data as the oracle does", ErrNotFound)
	}
	r.explain("Check: the key decrypts %d fresh random bytes exactly as the oracle does.", freshBytes)
	r.result.Key = key
	return nil
}

// wordBytes writes words big-endian, as keys and ciphertexts hold them.
func wordBytes(words []uint32) []byte {
	b := make([]byte, 0, 4*len(words))
	for _, w := range words {
		b = binary.BigEndian.AppendUint32(b, w)
	}
	return b
}
