// Package archive stores a stream with parity that is spread over the whole
// file, so that it survives a long burst of damage or the loss of a part, and
// can be checked and healed with no key.
//
// [NewFileWriter] and [NewWriter] cut a stream into blocks that each say where
// they belong, and add the parity. [Open] takes any number of parts and copies,
// and returns an [Archive], which reads the stream with repair, checks it and
// heals it. [Find] returns every archive on the image of a disk. [Recognize]
// tells an archive from other input, and a [PipeReader] reads one that cannot
// be stored first.
//
// The package neither encrypts nor authenticates. Its checksums guard against
// accidents only, since anyone can make a block that passes them. The stream
// inside should be a sealed one of package sssc, whose tags judge what is
// authentic: a forged block can then cost data, but never change it.
//
// docs/reference/archive-format.md defines the form byte for byte.
package archive
