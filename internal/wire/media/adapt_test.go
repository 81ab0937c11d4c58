package media

// These devices are mocks. They refuse what the real ones are documented to refuse.

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"syscall"
	"testing"
	"testing/iotest"
)

// A mockDevice borrows a descriptor from an ordinary file.
type mockDevice struct {
	syscall.Conn
	mode   fs.FileMode
	noStat bool
	data   []byte   // of a disk
	blocks [][]byte // of a tape
}

func newMockDevice(t *testing.T, mode fs.FileMode) *mockDevice {
	file, err := os.Open(os.DevNull)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { file.Close() })
	return &mockDevice{Conn: file, mode: mode}
}

type deviceInfo struct {
	fs.FileInfo
	mode fs.FileMode
}

func (i deviceInfo) Mode() fs.FileMode { return i.mode }

func (d *mockDevice) Stat() (fs.FileInfo, error) {
	if d.noStat {
		return nil, errors.New("incorrect function")
	}
	return deviceInfo{mode: d.mode}, nil
}

func (d *mockDevice) ReadAt(p []byte, offset int64) (int, error) {
	if offset%sectorSize != 0 || len(p)%sectorSize != 0 || int(offset)+len(p) > len(d.data) {
		return 0, errors.New("a raw disk reads only whole sectors that it has")
	}
	return copy(p, d.data[offset:]), nil
}

func (d *mockDevice) Read(p []byte) (int, error) {
	if len(d.blocks) == 0 {
		return 0, io.EOF
	}
	block := d.blocks[0]
	d.blocks = d.blocks[1:]
	if len(p) < len(block) {
		return 0, errors.New("the tape's block is longer than the read, and is lost")
	}
	return copy(p, block), nil
}

const characterDevice = fs.ModeDevice | fs.ModeCharDevice

func TestARawDiskReadsLikeAFile(t *testing.T) {
	data := make([]byte, 2*rawReadSize+3*sectorSize)
	rand.NewChaCha8([32]byte{2}).Read(data)
	size := func(uintptr) (int64, error) { return int64(len(data)), nil }
	for _, name := range []string{"/dev/disk2", "/dev/rdisk2", `\\.\PhysicalDrive1`} {
		device := newMockDevice(t, fs.ModeDevice)
		device.data = data
		device.noStat = name[0] == '\\'
		if name == "/dev/rdisk2" {
			device.mode = characterDevice
		}
		adapted := adaptTape(adaptDisk(device, size))
		file, isFile := adapted.(File)
		if !isFile || !IsStored(adapted) {
			t.Fatalf("%s is a %T", name, adapted)
		}
		rest, err := Rest(file)
		if err != nil || rest.Size() != int64(len(data)) {
			t.Fatalf("%s: %v", name, err)
		}
		if got, err := io.ReadAll(file); err != nil || !bytes.Equal(got, data) {
			t.Errorf("%s: %d bytes, %v", name, len(got), err)
		}
		if err := iotest.TestReader(io.NewSectionReader(file, int64(len(data))-5000, 5000), data[len(data)-5000:]); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestATapeIsReadInWholeBlocks(t *testing.T) {
	device := newMockDevice(t, characterDevice)
	var want []byte
	for i, length := range []int{265728, 56, 1<<20 + 128<<10, 1} {
		device.blocks = append(device.blocks, bytes.Repeat([]byte{byte(i)}, length))
		want = append(want, device.blocks[i]...)
	}
	noDisk := func(uintptr) (int64, error) { return 0, errors.ErrUnsupported }
	adapted := adaptTape(adaptDisk(device, noDisk))
	var got bytes.Buffer
	if _, err := io.Copy(&got, adapted); err != nil || !bytes.Equal(got.Bytes(), want) || IsStored(adapted) {
		t.Errorf("%d bytes of %d, %v", got.Len(), len(want), err)
	}
}
