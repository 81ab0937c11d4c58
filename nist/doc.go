// Package nist is the statistical test suite of NIST SP 800-22: the 15 tests of
// the 2010 edition, the Lempel-Ziv test of the 2001 edition, the analysis over
// many sequences, and one verdict over it all.
//
// [Run] cuts a stream of bits into sequences, tests them on all cores, and
// returns a [Report]. The report does not depend on the number of cores, or on
// the vector instructions in use.
//
// # Reading a report
//
// Each test gives one or more P-values for each sequence: 188 in all, by
// default. Each is a row, a [Result]. A good generator is expected to put 1% of
// its P-values under [Alpha], so some rows nearly always look bad. The
// [Verdict] allows for that.
//
// # A pass is no proof of security
//
// The suite finds some statistical flaws. Many generators that are easy to
// predict pass it.
package nist
