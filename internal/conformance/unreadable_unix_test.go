//go:build unix

package conformance

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"slices"
	"syscall"
	"testing"

	"github.com/sssc/sssc"
)

var badSector = &fs.PathError{Op: "read", Path: "disk", Err: syscall.EIO}

func TestAnUnreadableSectorIsDamageLikeAnyOther(t *testing.T) {
	forKeys(t, []string{"aes-gcm-8", "aes-32"}, func(t *testing.T, key *sssc.Key) {
		plaintext := randomBytes(1, 400<<10)
		for _, opts := range []*sssc.WriterOptions{nil, tenPercent} {
			wire := encrypt(key, opts, plaintext)
			bad := []span{{0, 512}, {126 << 10, 130 << 10}, {len(wire) &^ 511, len(wire)}}
			for _, stored := range []bool{false, true} {
				res := decryptFrom(key, sssc.ReaderOptions{SkipUnreadable: true, Stored: stored}, newDisk(wire, badSector, bad...))
				var reported []span
				for _, e := range res.events {
					if e.Kind == sssc.EventUnreadable {
						reported = append(reported, span{int(e.WireOffset), int(e.WireOffset + e.Length)})
					}
				}
				missing, err := res.account(plaintext)
				if err := errors.Join(err, checkCost(layout(key, wire), bad, missing)); err != nil || !slices.Equal(reported, bad) || (res.err == nil) != (opts != nil) {
					t.Errorf("%+v: reported %v, ended in %v (%v)", opts, reported, res.err, err)
				}
			}
		}
	})
}

func TestOtherErrorsAreNoDamage(t *testing.T) {
	key := testKey("aes-gcm-8")
	wire := encrypt(key, tenPercent, numberedText(100000))
	for skip, want := range map[bool]error{true: fs.ErrPermission, false: badSector} {
		for _, r := range []*sssc.Range{nil, {Offset: 40000, Length: 30000}} {
			res := decryptFrom(key, sssc.ReaderOptions{SkipUnreadable: skip, Stored: true, Range: r}, newDisk(wire, want, span{51200, 51712}))
			if res.err != want {
				t.Errorf("got %v, want %v", res.err, want)
			}
		}
	}
}

func TestRangesAndGatheringReadPastBadSectors(t *testing.T) {
	key, plaintext := testKey("aes-gcm-8"), randomBytes(1, 400<<10)
	file := newDisk(encrypt(key, tenPercent, plaintext), badSector, span{0, 1024}, span{200 << 10, 208 << 10})
	got := make([]byte, 100<<10)
	if _, err := must(sssc.NewReaderAt(file, file.Size(), key)).ReadAt(got, 150<<10); err != nil || !bytes.Equal(got, plaintext[150<<10:250<<10]) {
		t.Errorf("a range: %v", err)
	}
	var reported []span
	streams := must(sssc.Gather([]*io.SectionReader{sections(nil)[0], file.SectionReader}, key, &sssc.GatherOptions{OnUnreadable: func(input int, e sssc.Event) {
		reported = append(reported, span{int(e.WireOffset), int(e.WireOffset+e.Length) * input})
	}}))
	if got, err := io.ReadAll(must(streams[0].NewReader(nil))); err != nil || !bytes.Equal(got, plaintext) || !slices.Equal(reported, file.bad) {
		t.Errorf("gathering: %v, and reported %v", err, reported)
	}
}
