package main

// The flags by which send and receive name their wire.

import (
	"github.com/spf13/cobra"

	"github.com/sssc/sssc/internal/wire/endpoint"
	"github.com/sssc/sssc/link"
)

// transferWire holds the flags that send and receive share.
type transferWire struct {
	wire       wireFlag
	oneWay     bool
	rate       rateFlag
	halfDuplex bool
	report     reportFlags
}

func (w *transferWire) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(&w.wire, "wire", "the endpoint that leads to the other end")
	flags.BoolVar(&w.oneWay, "one-way", false, "for a wire with no way back; give it at both ends")
	flags.Var(&w.rate, "rate", "the most to put on the wire, in bytes a second or as in 20Mbit")
	flags.BoolVar(&w.halfDuplex, "half-duplex", false, "take turns, on a wire where the two ends cannot send at once")
	w.report.add(cmd)
	addProgressFlag(cmd)
}

// check refuses flags that do not go with the kind of wire.
func (w *transferWire) check(cmd *cobra.Command, checkOneWay func(address string) error, oneWayFlags ...string) error {
	given := cmd.Flags().Changed
	if !w.wire.isSet() {
		return usagef("no wire; give --wire ENDPOINT, such as tcp://HOST:PORT or serial:/dev/ttyUSB0")
	}
	if w.oneWay {
		if w.halfDuplex {
			return usagef("--half-duplex is for a link, whose ends both send; leave out it or --one-way")
		}
		if err := checkOneWay(w.wire.address); err != nil {
			return usagef("--wire: %w", err)
		}
		return nil
	}
	if flag := firstGiven(given, oneWayFlags...); flag != "" {
		return usagef("--%s is for a wire with no way back; add --one-way, or leave it out", flag)
	}
	if flag := firstGiven(given, "recipient", "recipients-file", "identity", "passphrase", "passphrase-file"); flag != "" {
		return usagef("a link needs the same key file at both ends; give -k KEYFILE in place of --%s, or add --one-way", flag)
	}
	if !given("key") {
		return errNoKeyFile
	}
	if err := link.CheckAddress(w.wire.address); err != nil {
		return usagef("--wire: %w", err)
	}
	return nil
}

// claimStandardStreams keeps the report and the key off them, if they are the wire.
func (w *transferWire) claimStandardStreams(files *fileSet, reads, writes bool) error {
	if w.wire.Kind != endpoint.Stdio {
		return nil
	}
	if reads {
		if _, err := files.openInput(nil); err != nil {
			return err
		}
	}
	if !writes {
		return nil
	}
	_, err := files.openOutput(destination{ciphertext: true})
	return err
}
