package main

import (
	"testing"
	"time"
)

func TestProgressLinesGiveTheRateAndTheTimeLeft(t *testing.T) {
	began := time.Unix(0, 0)
	for _, c := range []struct {
		total, done int64
		want        string
	}{
		{100 << 20, 10 << 20, "10 MiB of 100 MiB, 1 MiB/s, 1m30s left"},
		{100 << 20, 100 << 20, "100 MiB of 100 MiB, 10 MiB/s"},
		{100 << 20, 0, "0 bytes of 100 MiB"},
		{-1, 10 << 20, "10 MiB, 1 MiB/s"},
		{1 << 60, 100, "100 bytes of 1 EiB, 10 bytes/s"},
	} {
		lines := progressLines{total: c.total, began: began}
		if got := lines.describe(c.done, began.Add(10*time.Second)); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
