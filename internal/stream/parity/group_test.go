package parity_test

import (
	"errors"
	"testing"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
	"github.com/sssc/sssc/internal/stream/reorder"
)

func TestParseShardRefusesWhatNoWriterMayMake(t *testing.T) {
	const endParity = 1<<20/4096 + 4
	for _, c := range []struct {
		name   string
		d      description
		offset uint64
		want   error
	}{
		{"an ordinary group", description{2, 1, 1024, 64, 4, 3, 0}, 1024, nil},
		{"an index past the parity", description{2, 1, 1024, 64, 4, 4, 0}, 1024, parity.ErrInvalid},
		{"no parity", description{2, 1, 1024, 64, 0, 0, 0}, 1024, parity.ErrInvalid},
		{"a start before the stream's", description{2, 1, 1024, 64, 4, 0, 0}, 1023, parity.ErrInvalid},
		{"the greatest span", description{2, 2, parity.MaxSpan, 4096, 4, 0, 0}, 1 << 40, nil},
		{"more than the greatest span", description{2, 2, parity.MaxSpan + 1, 4096, 4, 0, 0}, 1 << 40, parity.ErrInvalid},
		{"twice the data", description{2, 1, 1024, 64, 32, 0, 0}, 1024, nil},
		{"more than twice the data", description{2, 1, 1024, 64, 33, 0, 0}, 1024, parity.ErrInvalid},
		{"a last group's extra parity", description{3, 2, 10, 4096, endParity, 0, 0}, 5000, nil},
		{"too much extra parity", description{3, 2, 10, 4096, endParity + 1, 0, 0}, 5000, parity.ErrInvalid},
		{"extra parity for the only group", description{3, 1, 10, 4096, 5, 0, 0}, 10, parity.ErrInvalid},
		{"extra parity before the end", description{2, 1, 10, 4096, 5, 0, 0}, 5000, parity.ErrInvalid},
		{"the most for code 1", description{2, 1, 252, 1, 4, 0, 0}, 252, nil},
		{"too much for code 1", description{2, 1, 253 * 64, 64, 4, 0, 0}, 253 * 64, parity.ErrInvalid},
		{"too little for code 2", description{2, 2, 1024, 64, 4, 0, 0}, 1024, parity.ErrInvalid},
		{"part of a block in code 2", description{2, 2, 300 * 65, 65, 4, 0, 0}, 300 * 65, parity.ErrInvalid},
		{"a full code word", description{2, 2, 65532 * 64, 64, 4, 0, 0}, 1 << 40, nil},
		{"more than a code word", description{2, 2, 65533 * 64, 64, 4, 0, 0}, 1 << 40, parity.ErrInvalid},
		{"an empty last group", description{3, 1, 0, 0, 4, 0, 0}, 7, nil},
		{"an empty group before the end", description{2, 1, 0, 0, 4, 0, 0}, 7, parity.ErrInvalid},
		{"an empty group with shards", description{3, 1, 0, 64, 4, 0, 0}, 7, parity.ErrInvalid},
		{"an empty group with too much parity", description{3, 1, 0, 0, 5, 0, 0}, 7, parity.ErrInvalid},
		{"data in shards of no size", description{3, 1, 7, 0, 4, 0, 0}, 7, parity.ErrInvalid},
		{"a later version's code", description{2, 3, 1024, 64, 4, 0, 0}, 1024, parity.ErrUnknown},
	} {
		f := c.d.at(c.offset)
		shard, ok, err := parity.ParseShard(f.Header, f.payload)
		if !ok || !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, %v; want %v", c.name, ok, err, c.want)
		}
		want := reorder.Range{From: c.offset - uint64(c.d.length), To: c.offset}
		if err == nil && (shard.Range != want || shard.Last != (c.d.kind == 3)) {
			t.Errorf("%s: got the group %+v", c.name, shard.Group)
		}
	}
}

func TestParseShardTellsBadParityFromOtherFrames(t *testing.T) {
	f := description{2, 1, 1024, 64, 4, 0, 0}.at(1024)
	for length := range len(f.payload) + 2 {
		if length == len(f.payload) {
			continue
		}
		_, ok, err := parity.ParseShard(f.Header, append(f.payload, 0)[:length])
		if isParity := length > 0; ok != isParity || errors.Is(err, parity.ErrInvalid) != isParity {
			t.Errorf("%d bytes: got %v, %v", length, ok, err)
		}
	}
	if _, ok, err := parity.ParseShard(frame.Header{}, small.Append(nil)); ok || err != nil {
		t.Errorf("settings: got %v, %v", ok, err)
	}
}

func TestAGroupStandsInForLostSettings(t *testing.T) {
	for _, c := range []struct {
		d     description
		share int
	}{
		{description{2, 1, 1024, 64, 4, 0, 0}, 2500},
		{description{2, 1, 3 * 64, 64, 4, 0, 0}, 13334},
		{description{2, 1, 64, 64, 4, 0, 0}, parity.MaxShare},
		{description{2, 2, 1000 * 64, 64, 4, 0, 0}, parity.MinShare},
	} {
		f := c.d.at(1 << 20)
		shard, _, err := parity.ParseShard(f.Header, f.payload)
		if got := shard.Settings(); err != nil || got != (parity.Settings{Share: c.share, Shard: 64}) {
			t.Errorf("%+v: got %+v, %v; want a share of %d", c.d, got, err, c.share)
		}
	}
}
