package main

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/archive"
	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

func init() {
	// forge IN OUT BLOCK OFFSET: copy an archive, with one added to a byte of a block,
	// and that block's checksums made good again. The block "all" is each of them.
	scriptCommands["forge"] = func(ts *testscript.TestScript, _ bool, args []string) {
		data := []byte(ts.ReadFile(args[0]))
		blocks := data
		if args[2] != "all" {
			blocks = data[scriptSize(ts, args[2])*archive.BlockSize:][:archive.BlockSize]
		}
		for block := range slices.Chunk(blocks, archive.BlockSize) {
			block[scriptSize(ts, args[3])]++
			binary.BigEndian.PutUint32(block[4088:], crc32.Checksum(block[:4088], crc32.MakeTable(crc32.Castagnoli)))
			binary.BigEndian.PutUint32(block[4092:], crc32.ChecksumIEEE(block[:4092]))
		}
		ts.Check(os.WriteFile(ts.MkAbs(args[1]), data, 0o666))
	}
	// holds DIR FILE...: check that a folder has just these contents, under any names.
	scriptCommands["holds"] = func(ts *testscript.TestScript, _ bool, args []string) {
		entries, err := os.ReadDir(ts.MkAbs(args[0]))
		ts.Check(err)
		var got, want []string
		for _, entry := range entries {
			got = append(got, ts.ReadFile(args[0]+"/"+entry.Name()))
		}
		for _, name := range args[1:] {
			want = append(want, ts.ReadFile(name))
		}
		slices.Sort(got)
		slices.Sort(want)
		if !slices.Equal(got, want) {
			ts.Fatalf("%s has %d files, which are not %v", args[0], len(got), args[1:])
		}
	}
	// decrypt-each KEY DIR OUTDIR: decrypt each file of a folder into another.
	scriptCommands["decrypt-each"] = func(ts *testscript.TestScript, _ bool, args []string) {
		entries, err := os.ReadDir(ts.MkAbs(args[1]))
		ts.Check(err)
		ts.Check(os.Mkdir(ts.MkAbs(args[2]), 0o777))
		for _, entry := range entries {
			ts.Check(ts.Exec("sssc", "decrypt", "-k", args[0], "-o", args[2]+"/"+entry.Name(), args[1]+"/"+entry.Name()))
		}
	}
}

func archived(t testing.TB, plaintext []byte, key *sssc.Key) []byte {
	var file bytes.Buffer
	w, err := newArchiveWriter(&output{Writer: &file}, key, sssc.WriterOptions{})
	if err != nil {
		t.Fatal(err)
	}
	w.Write(plaintext)
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestABadSectorCostsAnArchiveOneBlock(t *testing.T) {
	key := gcmKey(t)
	plaintext := streamtest.Bytes(streamtest.Seeded("disk"), 600_000)
	for _, badFrom := range []int64{0, 204800} {
		disk := failingDisk{data: archived(t, plaintext, key), badFrom: badFrom, badTo: badFrom + 512}
		var report reportBuffer
		log := newKeyFileLog(t, key)
		log.quiet = true
		log.report = eventlog.New(&report, eventlog.Options{})
		var got bytes.Buffer
		damaged, err := readInputs(&output{Writer: &got}, new(fileSet), []*input{disk.open(t)}, log)
		if damaged || err != nil || !bytes.Equal(got.Bytes(), plaintext) {
			t.Fatalf("got %d bytes; damaged: %v; error: %v", got.Len(), damaged, err)
		}
		if !strings.Contains(report.String(), `"bad_blocks":1,`) || !strings.Contains(report.String(), `{"event":"unreadable"`) {
			t.Errorf("a bad sector at %d is reported as:\n%s", badFrom, report.String())
		}
	}
}

func TestTheCommandReadsLittleMoreThanARangeOfAnArchive(t *testing.T) {
	testenv.Slow(t, "works on 32 MiB")
	key := gcmKey(t)
	plaintext := streamtest.Bytes(streamtest.Seeded("range"), 32<<20)
	disk := failingDisk{data: archived(t, plaintext, key)}
	log := newKeyFileLog(t, key)
	log.opts.Range = &sssc.Range{Offset: 20 << 20, Length: 1 << 20}
	var got bytes.Buffer
	damaged, err := readInputs(&output{Writer: &got}, new(fileSet), []*input{disk.open(t)}, log)
	if damaged || err != nil || !bytes.Equal(got.Bytes(), plaintext[20<<20:21<<20]) {
		t.Fatalf("got %d bytes; damaged: %v; error: %v", got.Len(), damaged, err)
	}
	if read := disk.read.Load(); read > 2<<20 {
		t.Errorf("1 MiB took reading %d bytes", read)
	}
}

func TestAStreamSurvivesABurstAsLongAsItsMargin(t *testing.T) {
	feedbackKey, err := sssc.GenerateKey(sssc.AES, nil)
	if err != nil {
		t.Fatal(err)
	}
	read := func(key *sssc.Key, wire []byte) (*sssc.Reader, error) {
		r, err := sssc.NewReader(bytes.NewReader(wire), key, nil)
		if err == nil {
			_, err = r.WriteTo(io.Discard)
		}
		return r, err
	}
	random := streamtest.Seeded("margin")
	for _, key := range []*sssc.Key{gcmKey(t), feedbackKey} {
		for _, size := range []int{0, 10, 4097, 5000, 8193, 30_000, 65_536, 65_537, 70_000, 100_000} {
			wire := encrypted(t, streamtest.Bytes(random, size), key, sssc.WriterOptions{Repair: 0.3, Span: 65_536}, false)
			r, err := read(key, wire)
			if err != nil {
				t.Fatal(err)
			}
			parity, _ := r.Parity()
			margin := int(burstWithin(parity, int64(size)))
			if margin < 1 || margin >= len(wire) {
				t.Fatalf("%d bytes in a stream of %d have a margin of %d", size, len(wire), margin)
			}
			for at := 0; at+margin <= len(wire); at += 1 + len(wire)/testenv.Pick(8, 60) {
				if _, err := read(key, slices.Concat(wire[:at], make([]byte, margin), wire[at+margin:])); err != nil {
					t.Fatalf("%v, %d bytes, with a burst of %d at %d: %v", key.Cipher(), size, margin, at, err)
				}
			}
		}
	}
}
