// Package attack recovers keys by chosen ciphertext. It has the attacks that
// Wang, Lü and Hu give for the three ciphers of package models ([Model1],
// [Model2] and [Model3]), and one on their own cipher, package wlh ([WLH]).
// docs/reference/attack.md explains the methods.
//
// An attack sees an [Oracle] and never a key. It needs no knowledge of the IV,
// counts what it asks, and returns a key only after that key has decrypted
// fresh random data just as the oracle does.
//
// # Testing a changed cipher
//
// Put your own decrypter behind an Oracle, and describe it with a [Target]. If
// you have changed only the key schedule, set KeyWords to N+2, so that the
// attack assumes nothing about how the key words are related.
//
// A key shows that the change did not help. [ErrNotFound] shows only that this
// one method failed, which it does for almost any change to the equations: it
// is no evidence of security. So read what Options.Explain says. It names any key
// words that account for the collisions. At unit 32 it ends with a test of whether
// the maps still lose differences, which no output function can hide.
package attack
