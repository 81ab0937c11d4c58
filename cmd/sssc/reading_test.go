package main

import (
	"bytes"
	"io"
	"io/fs"
	"os"
	"runtime"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

func gcmKey(t testing.TB) *sssc.Key {
	key, err := sssc.GenerateKey(sssc.AESGCM, nil)
	if err != nil {
		t.Fatal(err)
	}
	return key
}

// newKeyFileLog is the log of a command that got its key from -k.
func newKeyFileLog(t testing.TB, key *sssc.Key) *damageLog {
	log := &damageLog{key: key, from: new(fromFlags)}
	cmd := new(cobra.Command)
	log.from.add(cmd)
	if err := cmd.Flags().Set("key", "any"); err != nil {
		t.Fatal(err)
	}
	return log
}

func encrypted(t testing.TB, plaintext []byte, key *sssc.Key, opts sssc.WriterOptions, armored bool) []byte {
	var wire bytes.Buffer
	w, err := newStreamWriter(&output{Writer: &wire}, key, opts, armored)
	if err != nil {
		t.Fatal(err)
	}
	w.Write(plaintext)
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return wire.Bytes()
}

// A failingDisk cannot read the bytes from badFrom up to badTo, and counts the others.
type failingDisk struct {
	data           []byte
	badFrom, badTo int64
	read           atomic.Int64
}

func (d *failingDisk) ReadAt(p []byte, offset int64) (int, error) {
	if offset < d.badTo && offset+int64(len(p)) > d.badFrom {
		return copy(p, d.data[offset:max(offset, d.badFrom)]), &fs.PathError{Op: "read", Path: "disk", Err: badSector()}
	}
	d.read.Add(int64(len(p)))
	return bytes.NewReader(d.data).ReadAt(p, offset)
}

func badSector() error {
	if runtime.GOOS == "windows" {
		return syscall.Errno(23) // ERROR_CRC
	}
	return syscall.EIO
}

func (d *failingDisk) open(t *testing.T) *input {
	info, err := os.Stat(tempFile(t, []byte("stands in for the disk")))
	if err != nil {
		t.Fatal(err)
	}
	size := int64(len(d.data))
	disk := io.NewSectionReader(d, 0, size)
	return &input{name: "disk", size: size, info: info, source: disk, disk: disk}
}

type reportBuffer struct{ strings.Builder }

func (*reportBuffer) Close() error { return nil }

// readPastBadSector runs a command's core on a stream with parity, and returns its report.
func readPastBadSector(t *testing.T, command string, badFrom int64, armored bool) string {
	key := gcmKey(t)
	plaintext := streamtest.Bytes(streamtest.Seeded("disk"), 600_000)
	disk := failingDisk{data: encrypted(t, plaintext, key, sssc.WriterOptions{Repair: 0.1}, armored), badFrom: badFrom, badTo: badFrom + 1024}
	var report reportBuffer
	log := newKeyFileLog(t, key)
	log.report = eventlog.New(&report, eventlog.Options{})
	var got bytes.Buffer
	var err error
	if command == "repair" {
		var files fileSet
		defer files.close()
		job := repairJob{repairOptions: new(repairOptions), files: &files, inputs: []*input{disk.open(t)}, oldKey: key}
		var found *inventory
		found, err = job.newSearch().findAll(log)
		if err == nil {
			err = readGathered(&got, found.streams[0], log)
		}
	} else {
		_, err = readInputs(&output{Writer: &got}, new(fileSet), []*input{disk.open(t)}, log)
	}
	if err != nil || !bytes.Equal(got.Bytes(), plaintext) {
		t.Fatalf("%s: got %d bytes that are not the plaintext, and %v", command, got.Len(), err)
	}
	log.report.Finish(log.summary(), nil)
	return report.String()
}

func TestABadSectorIsDamageLikeAnyOther(t *testing.T) {
	for _, command := range []string{"decrypt", "repair"} {
		for _, armored := range []bool{false, true} {
			for from, event := range map[int64]string{0: `"wire_offset":0,"wire_length":`, 204800: `"wire_offset":204800,"wire_length":`} {
				report := readPastBadSector(t, command, from, armored)
				if !strings.Contains(report, `{"event":"unreadable",`+event) || !strings.Contains(report, `"unreadable":1024}`) {
					t.Errorf("%s, armored %v, from %d, reported:\n%s", command, armored, from, report)
				}
			}
		}
	}
}

func TestTheCommandReadsLittleMoreThanARange(t *testing.T) {
	testenv.Slow(t, "works on 32 MiB")
	key := gcmKey(t)
	plaintext := streamtest.Bytes(streamtest.Seeded("range"), 32<<20)
	for _, repair := range []float64{0, 0.1} {
		disk := failingDisk{data: encrypted(t, plaintext, key, sssc.WriterOptions{Repair: repair}, false)}
		log := newKeyFileLog(t, key)
		log.opts.Range = &sssc.Range{Offset: 20 << 20, Length: 1 << 20}
		var got bytes.Buffer
		if damaged, err := readStream(&got, disk.open(t), log); damaged || err != nil || !bytes.Equal(got.Bytes(), plaintext[20<<20:21<<20]) {
			t.Fatalf("got %d bytes; damaged: %v; error: %v", got.Len(), damaged, err)
		}
		if read := disk.read.Load(); read > 2<<20 {
			t.Errorf("with %v of parity, 1 MiB took reading %d bytes", repair, read)
		}
	}
}
