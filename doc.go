// Package sssc is encryption that heals: a damaged stream gives back everything
// that arrived whole, nothing else, and the exact ranges that did not. With
// parity it gives back those too.
//
// Make a [Key] with [GenerateKey], or read one with [ReadKey]. Package agekey
// makes one for public keys or a passphrase. A [Writer] encrypts and a [Reader]
// decrypts. Package link is a net.Conn over a noisy two-way wire, and package
// armor is a text form. Its Open reads a stream of any form.
//
// # Damage
//
// The sealed format, which is the default, cuts the plaintext into authenticated
// frames that can be found again from any point. A flipped, lost or inserted
// byte costs the frames that it touches, and a Reader can join a stream anywhere.
//
// A Reader reports each fault as an [Event], and its [Policy] decides what
// stands in the output for lost plaintext. A stream that is not whole ends in a
// [*DamageError] instead of [io.EOF], so code that ignores the events still
// cannot take it for a whole one.
//
// # Repair
//
// [WriterOptions.Repair] adds parity, from which a Reader rebuilds lost frames
// unasked. [Gather] puts a stream together from damaged copies, from parts, or
// from the image of a disk. A [ReaderAt] reads and repairs only the range that
// it is asked for.
//
// # Live streams
//
// A Writer gathers plaintext so that it can encrypt on several cores.
// [Writer.Flush] sends what it holds, and [Writer.ReadFrom] does so whenever its
// source pauses. A Reader gives out each frame as soon as its last byte arrives.
// [WriterOptions.Latency] makes parity follow within a set time.
//
// # Security
//
// Use [AESGCM] for real secrets. [InsecureWLH] is a research cipher, and broken.
// The sealed format is this project's own design and has had no audit. The bare
// format and the [Salvage] policy give out plaintext that nobody has
// authenticated. docs/reference/security.md lists the promises and their limits.
package sssc
