// Package sssc is encryption that heals: a damaged stream gives back everything
// that arrived whole, nothing else, and the exact ranges that did not.
//
// Make a [Key] with [GenerateKey], or read one with [ReadKey]. A [Writer]
// encrypts and a [Reader] decrypts.
//
// # Damage
//
// The sealed format, which is the default, cuts the plaintext into authenticated
// frames and encrypts them with a self-synchronizing cipher. A flipped, lost or
// inserted byte costs the frames that it touches, and a Reader can join a stream
// anywhere.
//
// A Reader reports each fault as an [Event], and its [Policy] decides what
// stands in the output for lost plaintext. A stream with any damage ends in a
// [*DamageError] instead of [io.EOF], so code that ignores the events still
// cannot take it for a whole one.
//
// # Live streams
//
// A Writer gathers plaintext so that it can encrypt on several cores.
// [Writer.Flush] sends what it holds, and [Writer.ReadFrom] does so whenever its
// source pauses. A Reader gives out each frame as soon as its last byte arrives.
//
// # Security
//
// Use [AES] for real secrets. [InsecureWLH] is a research cipher, and broken.
// The sealed format is this project's own design and has had no audit. The bare
// format and the [Salvage] policy give out plaintext that nobody has
// authenticated. docs/security.md lists the promises and their limits.
package sssc
