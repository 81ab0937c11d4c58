package main

import (
	"slices"

	"github.com/spf13/pflag"
)

// A lastWinsFlag takes one value, and warns if it is given more.
type lastWinsFlag struct {
	pflag.Value
	name  string // as a message gives it
	count int
}

// Set repeats neither value, since a user may have typed a key in place of its path.
func (f *lastWinsFlag) Set(value string) error {
	f.count++
	if f.count == 2 {
		warnf("%s is given more than once, and only the last one counts", f.name)
	}
	return f.Value.Set(value)
}

// keepLastWithWarning is for the flags that a user may expect to add up, as -r does.
func keepLastWithWarning(flag *pflag.Flag) {
	if slices.Contains([]string{"key", "new-key", "passphrase-file", "new-passphrase-file", "wire"}, flag.Name) {
		flag.Value = &lastWinsFlag{Value: flag.Value, name: spelling(flag)}
	}
}

// spelling returns a flag's name as a message gives it.
func spelling(flag *pflag.Flag) string {
	if flag.Shorthand != "" {
		return "-" + flag.Shorthand
	}
	return "--" + flag.Name
}
