package archive

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/sssc/sssc"
)

const mebibyte = 1 << 20

// must returns a value that the test cannot go on without.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func randomBytes(seed uint64, size int) []byte {
	var key [32]byte
	binary.BigEndian.PutUint64(key[:], seed)
	b := make([]byte, size)
	rand.NewChaCha8(key).Read(b)
	return b
}

// memoryFile is a File in memory.
type memoryFile struct {
	data []byte
}

func (f *memoryFile) ReadAt(p []byte, offset int64) (int, error) {
	return bytes.NewReader(f.data).ReadAt(p, offset)
}

func (f *memoryFile) WriteAt(p []byte, offset int64) (int, error) {
	if growth := int(offset) + len(p) - len(f.data); growth > 0 {
		f.data = append(f.data, make([]byte, growth)...)
	}
	return copy(f.data[offset:], p), nil
}

// pack returns the archive of a stream. Its id follows from the stream and the
// share, so that a seeded test meets the same bytes in every run.
func pack(stream []byte, repair float64) []byte {
	file := &memoryFile{}
	w := must(NewFileWriter(file, &WriterOptions{Repair: repair}))
	w.who.id = [16]byte(randomBytes(uint64(crc32.ChecksumIEEE(stream))<<16|uint64(w.who.share), 16))
	must(w.Write(stream))
	must(0, w.Close())
	return file.data
}

func sections(inputs ...[]byte) []*io.SectionReader {
	var readers []*io.SectionReader
	for _, input := range inputs {
		readers = append(readers, io.NewSectionReader(bytes.NewReader(input), 0, int64(len(input))))
	}
	return readers
}

func open(t testing.TB, inputs ...[]byte) *Archive {
	t.Helper()
	a, err := Open(sections(inputs...), nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { must(0, a.Close()) })
	return a
}

func readStream(a *Archive) []byte {
	stream := make([]byte, a.Size())
	must(io.ReadFull(a.NewReader(), stream))
	return stream
}

// comparer is a Writer that compares what it is given, without storing it.
type comparer struct {
	rest    []byte
	differs bool
}

func (c *comparer) Write(p []byte) (int, error) {
	c.differs = c.differs || !bytes.HasPrefix(c.rest, p)
	c.rest = c.rest[min(len(p), len(c.rest)):]
	return len(p), nil
}

func (c *comparer) equal() bool {
	return !c.differs && len(c.rest) == 0
}

// wantHealed checks that the inputs heal to the original, and returns their Report.
func wantHealed(t testing.TB, original []byte, inputs ...[]byte) Report {
	t.Helper()
	a := must(Open(sections(inputs...), nil))
	defer a.Close()
	healed := &comparer{rest: original}
	report, err := a.Heal(healed)
	if err != nil || !healed.equal() {
		t.Fatalf("healing gave %v, and the original: %v; %+v", err, healed.equal(), report)
	}
	return report
}

// A sample is a plaintext, its sealed stream, and the archive of that.
type sample struct {
	key                     *sssc.Key
	plaintext, stream, file []byte
}

func newSample(cipher sssc.Cipher, size int, repair float64, opts *sssc.WriterOptions) sample {
	s := sample{key: must(sssc.GenerateKey(cipher, nil)), plaintext: randomBytes(uint64(size), size)}
	var stream bytes.Buffer
	w := must(sssc.NewWriter(&stream, s.key, opts))
	must(w.Write(s.plaintext))
	must(0, w.Close())
	s.stream = stream.Bytes()
	s.file = pack(s.stream, repair)
	return s
}

// large is the smallest sample for which the promises about large files hold.
var large = sync.OnceValue(func() sample { return newSample(sssc.AESGCM, 16*mebibyte, 0, nil) })

// wantPlaintext checks that the inputs decrypt with no sign of damage.
func (s sample) wantPlaintext(t testing.TB, inputs ...[]byte) {
	t.Helper()
	a := must(Open(sections(inputs...), nil))
	defer a.Close()
	plaintext := &comparer{rest: s.plaintext}
	_, err := io.Copy(plaintext, must(sssc.NewReader(a.NewReader(), s.key, &sssc.ReaderOptions{Stored: true})))
	if err != nil || !plaintext.equal() {
		t.Fatalf("decrypting gave %v, and the plaintext: %v", err, plaintext.equal())
	}
}

// A burst returns a damaged copy of a file.
type burst func(file []byte, at, length int) []byte

func overwrite(file []byte, at, length int) []byte {
	damaged := bytes.Clone(file)
	for i := at; i < at+length; i++ {
		damaged[i] ^= 0x5a
	}
	return damaged
}

func cutOut(file []byte, at, length int) []byte {
	return slices.Concat(file[:at], file[at+length:])
}

func putIn(file []byte, at, length int) []byte {
	return slices.Concat(file[:at], randomBytes(uint64(at), length), file[at:])
}

var bursts = []burst{overwrite, cutOut, putIn}

func blockOf(file []byte, index int) []byte {
	return blocksAt(file, int64(index), 1)
}

// without returns a copy of a file with zeros in place of some blocks.
func without(file []byte, indexes ...int) []byte {
	damaged := bytes.Clone(file)
	for _, index := range indexes {
		clear(blockOf(damaged, index))
	}
	return damaged
}

// every returns count indexes, a step apart.
func every(first, step, count int) []int {
	indexes := make([]int, count)
	for i := range indexes {
		indexes[i] = first + i*step
	}
	return indexes
}

// forged returns a copy of a file in which a block has a wrong payload and good checksums.
func forged(file []byte, index int) []byte {
	damaged := bytes.Clone(file)
	block := blockOf(damaged, index)
	payload(block)[0] ^= 1
	decodeHeader(block).seal(block)
	return damaged
}

// resum gives a block good checksums, whatever is in it.
func resum(block []byte) {
	binary.BigEndian.PutUint32(block[4088:], crc32.Checksum(block[:4088], castagnoli))
	binary.BigEndian.PutUint32(block[4092:], crc32.ChecksumIEEE(block[:4092]))
}

func blockWith(h header) []byte {
	block := make([]byte, BlockSize)
	h.seal(block)
	return block
}

// meter counts what is read from an input. A seek is a read that does not begin
// where the one before ended.
type meter struct {
	io.ReaderAt
	mutex                       sync.Mutex
	bytes, seeks, rewinds, next int64
}

func (m *meter) ReadAt(p []byte, offset int64) (int, error) {
	m.mutex.Lock()
	m.bytes += int64(len(p))
	if offset != m.next {
		m.seeks++
	}
	if offset < m.next {
		m.rewinds++
	}
	m.next = offset + int64(len(p))
	m.mutex.Unlock()
	return m.ReaderAt.ReadAt(p, offset)
}

func (m *meter) inputs(size int64) []*io.SectionReader {
	return []*io.SectionReader{io.NewSectionReader(m, 0, size)}
}

// onDisk returns a real file with these contents, open for reading and writing.
func onDisk(t testing.TB, contents []byte) *os.File {
	file := must(os.Create(filepath.Join(t.TempDir(), "archive")))
	t.Cleanup(func() { file.Close() })
	must(file.Write(contents))
	return file
}

func contentsOf(file *os.File) []byte {
	return must(os.ReadFile(file.Name()))
}
