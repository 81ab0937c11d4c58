package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// A timeFlag is a length of time. It is zero only if the flag was not given.
type timeFlag time.Duration

func (t *timeFlag) String() string {
	if *t == 0 {
		return ""
	}
	return time.Duration(*t).String()
}

func (t *timeFlag) Type() string { return "TIME" }

func (t *timeFlag) Set(value string) error {
	d, err := time.ParseDuration(strings.ReplaceAll(value, " ", ""))
	if number, numberErr := strconv.ParseFloat(value, 64); numberErr == nil && number > 0 {
		return fmt.Errorf("it needs a unit, as in %vs or %vms", number, number)
	}
	if err != nil || d <= 0 {
		return errors.New("write a time above zero, such as 500ms, 2s or 1m")
	}
	*t = timeFlag(d)
	return nil
}

// A latencyFlag is the time that a live stream keeps to. It is zero for "off".
type latencyFlag timeFlag

func (l *latencyFlag) String() string { return (*timeFlag)(l).String() }

func (l *latencyFlag) Type() string { return "TIME" }

func (l *latencyFlag) Set(value string) error {
	if strings.EqualFold(value, "off") {
		*l = 0
		return nil
	}
	return (*timeFlag)(l).Set(value)
}
