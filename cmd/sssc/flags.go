package main

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/text"
)

// A sizeFlag is a count as people type it: 1e6, 10M, 64KiB.
type sizeFlag int64

func (s *sizeFlag) String() string { return strconv.FormatInt(int64(*s), 10) }

func (s *sizeFlag) Type() string { return "SIZE" }

func (s *sizeFlag) Set(value string) error {
	n, err := text.ParseSize(value)
	*s = sizeFlag(n)
	return err
}

// asOption returns a size that was given, for one of the library's options. There 0
// would mean the default, and an int may be too small, so both become a size that the
// library refuses.
func (s sizeFlag) asOption() int {
	if s == 0 || s > math.MaxInt32 {
		return -1
	}
	return int(s)
}

// A rateFlag is a speed in bytes a second, typed as a size or as 32kbit. It is
// zero only if the flag was not given.
type rateFlag float64

func (r *rateFlag) String() string {
	if *r == 0 {
		return ""
	}
	return text.FormatRate(float64(*r))
}

func (r *rateFlag) Type() string { return "RATE" }

func (r *rateFlag) Set(value string) error {
	rate, err := text.ParseRate(value)
	*r = rateFlag(rate)
	return err
}

// A shareFlag is a fraction from 0.01 to 2, typed as 10% or 0.1. It is zero only
// if the flag was not given.
type shareFlag float64

func (s *shareFlag) String() string {
	if *s == 0 {
		return ""
	}
	return text.FormatShare(float64(*s))
}

func (s *shareFlag) Type() string { return "SHARE" }

func (s *shareFlag) Set(value string) error {
	share, err := text.ParseShare(value, sssc.MinRepair, sssc.MaxRepair)
	*s = shareFlag(share)
	return err
}

// A decimalFlag is an integer flag of pflag's, which alone would read 010 as 8.
type decimalFlag struct{ pflag.Value }

var leadingZeros = regexp.MustCompile(`^0+(\d)`)

func (d decimalFlag) Set(value string) error {
	err := d.Value.Set(leadingZeros.ReplaceAllString(value, "$1"))
	switch {
	case errors.Is(err, strconv.ErrRange):
		return errors.New("too large")
	case err != nil:
		return errors.New("write a whole number in digits, with no sign")
	}
	return nil
}

func readAsDecimal(f *pflag.Flag) {
	if kind := f.Value.Type(); kind == "int" || kind == "uint64" {
		f.Value = decimalFlag{f.Value}
	}
}

// A choiceFlag is one of a few words, in any letter case.
type choiceFlag struct {
	value   *string
	choices []string
}

func (c choiceFlag) String() string { return *c.value }

func (c choiceFlag) Type() string { return strings.Join(c.choices, "|") }

func (c choiceFlag) Set(value string) error {
	value = strings.ToLower(value)
	if !slices.Contains(c.choices, value) {
		return fmt.Errorf("use one of: %s", strings.Join(c.choices, ", "))
	}
	*c.value = value
	return nil
}

// addChoiceFlag adds a flag with completion, whose default is what *value holds.
func addChoiceFlag(cmd *cobra.Command, value *string, name, usage string, choices ...string) {
	cmd.Flags().Var(choiceFlag{value, choices}, name, usage)
	completeWith(cmd, name, choices...)
}

func completeWith(cmd *cobra.Command, flag string, choices ...string) {
	cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}
