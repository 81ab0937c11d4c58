// Package conformance holds the tests of what package sssc promises about its
// streams: each promise of the manual, the frozen vectors in the repository's
// testdata/streams, and a second reader of the formats that shares no code with
// the first. It has no code but tests.
package conformance
