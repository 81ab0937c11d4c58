package transfer_test

// The frozen vectors, and a second reader that follows docs/reference/transfer-format.md and
// shares no code with the package.

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"flag"
	"hash/crc32"
	"io"
	"io/fs"
	"maps"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/reedsolomon"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/transfer"
)

var addVectors = flag.Bool("add-vectors", false, "write the frozen vectors that are missing")

// The files of the vectors. The large one needs more than one column.
var vectorFiles = tree{"docs/empty": "", "docs/große.txt": strings.Repeat("0123456789 abcdefghi\n", 700), "note": "hello\n"}

var vectorTime = time.Unix(1_700_000_000, 123_456_700)

func vectorBatch(t *testing.T) *transfer.Batch {
	needUnix(t)
	dir := vectorFiles.writeTo(t, t.TempDir())
	for name, mode := range map[string]fs.FileMode{"docs": 0o755, "docs/empty": 0o600, "docs/große.txt": 0o644, "note": 0o755} {
		check(t, os.Chmod(filepath.Join(dir, name), mode))
		check(t, os.Chtimes(filepath.Join(dir, name), vectorTime, vectorTime))
	}
	batch, _ := batchOf(t, dir)
	return batch
}

// frozen returns a vector. Only under -add-vectors, and only if it is missing, it writes fresh.
func frozen(t testing.TB, name string, fresh []byte) []byte {
	path := filepath.Join("testdata", name)
	if _, err := os.Stat(path); err != nil && *addVectors && fresh != nil {
		check(t, os.WriteFile(path, fresh, 0o644))
	}
	return keys.Must(os.ReadFile(path))
}

// A cursor takes fields off the front of some bytes. It panics if there are too few.
type cursor struct{ rest []byte }

func (c *cursor) take(n int) []byte {
	field := c.rest[:n:len(c.rest)]
	c.rest = c.rest[n:]
	return field[:n:n]
}

func (c *cursor) integer(width int) int64 { return new(big.Int).SetBytes(c.take(width)).Int64() }

func (c *cursor) varint() int {
	value, width := binary.Uvarint(c.rest)
	c.take(width)
	return int(value)
}

// secondReadList returns the files of a list, whose contents it gets from a function.
func secondReadList(t *testing.T, list []byte, contents func(size int) []byte) tree {
	files := tree{}
	for c := (cursor{list}); len(c.rest) > 0; {
		kind := c.integer(1)
		name := string(c.take(int(c.integer(2))))
		mode, seconds, nanoseconds := c.integer(2), c.integer(8), c.integer(4)
		if !time.Unix(seconds, nanoseconds).Equal(vectorTime) || name == "note" && mode != 0o755 {
			t.Errorf("%s has the mode %o and the time %d.%d", name, mode, seconds, nanoseconds)
		}
		if kind == 2 {
			continue
		}
		data := contents(int(c.integer(8)))
		if sum := sha256.Sum256(data); !bytes.Equal(sum[:], c.take(32)) {
			t.Errorf("%s fails its hash", name)
		}
		files[name] = string(data)
	}
	return files
}

type teeConn struct {
	net.Conn
	written bytes.Buffer
}

func (c *teeConn) Write(p []byte) (int, error) {
	return io.MultiWriter(&c.written, c.Conn).Write(p)
}

func TestTheFrozenConversation(t *testing.T) {
	a, b := net.Pipe()
	sender, receiving := &teeConn{Conn: a}, &teeConn{Conn: b}
	check(t, errors.Join(exchange(vectorBatch(t), &receiver{dir: t.TempDir()}, sender, receiving)))
	sent := frozen(t, "v1-sender.bin", sender.written.Bytes())
	replies := frozen(t, "v1-receiver.bin", receiving.written.Bytes())
	if !bytes.Equal(sent, sender.written.Bytes()) || !bytes.Equal(replies, receiving.written.Bytes()) {
		t.Error("the conversation has changed")
	}
	if want := "sssc-recv/1\n" + "\x07\x04" + "\x03\x00\x00\x03\x00\x00\x03\x00\x00" + "\x06"; string(replies) != want {
		t.Errorf("the replies are %q, and by the format %q", replies, want)
	}

	c := cursor{sent}
	if greeting := string(c.take(12)); greeting != "sssc-send/1\n" {
		t.Errorf("the greeting is %q", greeting)
	}
	files := secondReadList(t, c.take(c.varint()), func(int) (data []byte) {
		offset := c.varint()
		for length := c.varint(); length > 0; length = c.varint() {
			data = append(data, c.take(length)...)
		}
		if problem := c.take(c.varint()); offset != 0 || len(problem) > 0 {
			t.Errorf("a file begins at %d, and ends in %q", offset, problem)
		}
		return data
	})
	if !maps.Equal(files, vectorFiles) || len(c.rest) > 0 {
		t.Error("the second reader finds other files")
	}
}

// This conversation begins when the receiver has the first 500 bytes of a long list.
func TestTheFrozenConversationOfALongList(t *testing.T) {
	needUnix(t)
	files := tree{}
	for i := range 5 {
		files[strings.Repeat("n", 200+i)] = "contents"
	}
	dir := files.writeTo(t, t.TempDir())
	for name := range files {
		check(t, os.Chmod(filepath.Join(dir, name), 0o644))
		check(t, os.Chtimes(filepath.Join(dir, name), vectorTime, vectorTime))
	}
	const opening, held = len("sssc-send/1\n") + 2 + sha256.Size + 1, 500
	r := &receiver{dir: t.TempDir()}
	copyUpTo(t, dir, r, opening+held)
	heldBytes := keys.Must(os.ReadFile(parts(r.dir)[0]))
	a, b := net.Pipe()
	sender, receiving := &teeConn{Conn: a}, &teeConn{Conn: b}
	batch, _ := batchOf(t, dir)
	check(t, errors.Join(exchange(batch, r, sender, receiving)))
	sent := frozen(t, "v1-long-list-sender.bin", sender.written.Bytes())
	if !bytes.Equal(sent, sender.written.Bytes()) {
		t.Error("the sender's side has changed")
	}
	heldSum := sha256.Sum256(heldBytes)
	want := "sssc-recv/1\n" + "\x02\xf4\x03" + string(heldSum[:]) + "\x07\x05" + strings.Repeat("\x03\x00\x00", 5) + "\x06"
	if replies := receiving.written.String(); replies != want {
		t.Errorf("the replies are %q, and by the format %q", replies, want)
	}

	c := cursor{sent[len("sssc-send/1\n"):]}
	length, sum, offset := c.varint(), c.take(sha256.Size), c.varint()
	list := append(heldBytes, c.take(length-offset)...)
	if got := sha256.Sum256(list); offset != held || !bytes.Equal(got[:], sum) {
		t.Fatalf("the list goes on at %d, or fails its hash", offset)
	}
	if found := secondReadList(t, list, func(int) []byte { return []byte("contents") }); !maps.Equal(found, files) {
		t.Error("the second reader finds other files")
	}
}

func divideUp(a, b int64) int64 { return (a + b - 1) / b }

// secondLayout returns the columns of a section, and the data and parity pieces in each.
func secondLayout(n, share int64) (columns, k, m int64) {
	parityOf := func(k int64) int64 { return max(4, divideUp(k*share, 10000)) }
	most := int64(0)
	for k := int64(1); k <= 256; k++ {
		places := int64(1)
		for places < parityOf(k) {
			places *= 2
		}
		if k+places <= 256 {
			most = k
		}
	}
	columns = divideUp(n, most)
	for columns > 1 && !big.NewInt(columns).ProbablyPrime(0) {
		columns++
	}
	k = divideUp(n, columns)
	return columns, k, parityOf(k)
}

// secondReadSection checks the parity of the section that pieces begins with. It returns
// the section's data, and its number of pieces.
func secondReadSection(t *testing.T, pieces [][]byte, n, share int64) (data []byte, total int64) {
	columns, k, m := secondLayout(n, share)
	code := keys.Must(reedsolomon.New(int(k), int(m), reedsolomon.WithLeopardGF(true)))
	total = n + m*columns
	for column := range columns {
		var word, parity [][]byte
		for i := column; i < total; i += columns {
			if i < n {
				word = append(word, pieces[i])
			} else {
				parity = append(parity, pieces[i])
			}
		}
		if int64(len(word)) < k {
			word = append(word, make([]byte, len(pieces[0])))
		}
		if ok, err := code.Verify(append(word, parity...)); !ok {
			t.Errorf("column %d contradicts its parity; error %v", column, err)
		}
	}
	return bytes.Join(pieces[:n], nil), total
}

// secondReadOneWay reads a whole pass. It also returns the records, without their run.
func secondReadOneWay(t *testing.T, stream []byte) (files tree, bodies [][]byte) {
	var id, shape []byte
	var order []int64
	byIndex := map[int64][]byte{}
	for c := (cursor{stream}); len(c.rest) > 0; {
		start := c.rest
		marker, kind := c.integer(1), c.integer(1)
		body := cursor{c.take(int(c.integer(2)))}
		if sum := crc32.Checksum(start[:4+len(body.rest)], crc32.MakeTable(crc32.Castagnoli)); marker != 0xf5 || int64(sum) != c.integer(4) {
			t.Fatal("a record has a wrong marker or checksum")
		}
		body.take(8)
		bodies = append(bodies, body.rest)
		number := body.integer(4)
		id = body.take(16)
		if kind == 1 {
			shape = body.take(16)
			index := body.integer(4)
			order = append(order, index)
			byIndex[index] = body.rest
		} else if state, heartbeat := body.integer(4), body.integer(4); number != 1 || state != 1 || heartbeat != 0 {
			t.Errorf("a status has the number %d, the state %d and the heartbeat %d", number, state, heartbeat)
		}
	}
	var pieces [][]byte
	for _, index := range slices.Sorted(maps.Keys(byIndex)) {
		pieces = append(pieces, byIndex[index])
	}

	c := cursor{shape}
	size, share, listLength, dataLength := c.integer(2), c.integer(2), c.integer(4), c.integer(8)
	listPieces, filePieces := divideUp(listLength, size), max(1, divideUp(dataLength, size))
	listShare := min(1_280_000, max(20000, 2*share, 100*filePieces/listPieces))
	list, listTotal := secondReadSection(t, pieces, listPieces, listShare)
	data, fileTotal := secondReadSection(t, pieces[listTotal:], filePieces, share)
	list = list[:listLength]
	if sum := sha256.Sum256(slices.Concat([]byte("sssc-transfer/1\n"), shape, list)); !bytes.Equal(sum[:16], id) {
		t.Error("the id is not the hash of the shape and the list")
	}
	listSent := int64(0)
	for slot, index := range order {
		if index < listTotal {
			listSent++
		}
		if listSent != divideUp(int64(slot+1)*listTotal, listTotal+fileTotal) {
			t.Fatalf("the sections are not merged evenly at %d", slot)
		}
	}
	contents := cursor{data}
	return secondReadList(t, list, contents.take), bodies
}

func TestTheFrozenOneWayTransfer(t *testing.T) {
	var wire recording
	check(t, wire.send(vectorBatch(t), smallPieces))
	fresh := bytes.Join(wire.records, nil)
	stream := frozen(t, "v1-one-way.bin", fresh)
	files, bodies := secondReadOneWay(t, stream)
	if !maps.Equal(files, vectorFiles) {
		t.Error("the second reader finds other files")
	}
	// Otherwise the passes of two releases would not add up.
	if _, freshBodies := secondReadOneWay(t, fresh); !slices.EqualFunc(bodies, freshBodies, bytes.Equal) {
		t.Error("the sender's records have changed")
	}
	r := &receiver{dir: t.TempDir()}
	check(t, r.hear([][]byte{stream[:1000], stream[4000:]}, nil))
	wantTree(t, r.dir, vectorFiles)
}

// checkFuzzedFolder fails if a receiver has written outside its folder, or has delivered
// a file with other contents than it reported.
func checkFuzzedFolder(t *testing.T, r *receiver) {
	if beside := keys.Must(os.ReadDir(filepath.Dir(r.dir))); len(beside) != 1 {
		t.Fatalf("written beside the folder: %v", beside)
	}
	for _, e := range r.of(transfer.EventFile) {
		name := e.Name
		if e.StoredAs != "" {
			name = e.StoredAs
		}
		check(t, os.Chmod(filepath.Join(r.dir, name), 0o600))
		if sha256.Sum256(keys.Must(os.ReadFile(filepath.Join(r.dir, name)))) != e.SHA256 {
			t.Fatalf("%q has other contents than were reported", name)
		}
	}
}

func fuzzedReceiver(t *testing.T) *receiver {
	return &receiver{dir: filepath.Join(t.TempDir(), "inbox"), free: func() int64 { return 1 << 20 }}
}

func FuzzReceive(f *testing.F) {
	f.Add(opening(fileEntry("d/f", "hi"), fileEntry("../g", "")) + "\x00\x02hi\x00\x00")
	f.Add(opening(fileEntry(strings.Repeat("d/", 600)+"f", "")) + "\x00\x00\x00")
	f.Fuzz(func(t *testing.T, script string) {
		r := fuzzedReceiver(t)
		r.take(script)
		checkFuzzedFolder(t, r)
	})
}

func FuzzReplies(f *testing.F) {
	f.Add("sssc-recv/1\n\x01\x03\x00\x00\x06")
	f.Add("sssc-recv/1\n\x07\x01\x03\x00\x00\x06")
	f.Add("sssc-recv/1\n\x02\x01" + strings.Repeat("h", 32) + "\x05\x02no\x06")
	dir := tree{"f": "contents"}.writeTo(f, f.TempDir())
	f.Fuzz(func(t *testing.T, script string) {
		batch, sent := batchOf(t, dir)
		err := batch.Send(t.Context(), scriptedConn{Reader: strings.NewReader(script)})
		if err == nil && len(sent.of(transfer.EventFile)) != 1 {
			t.Fatal("Send ended well with no word of the file")
		}
	})
}

// FuzzReceiveOneWay mends the checksums, which the fuzzer could not find.
func FuzzReceiveOneWay(f *testing.F) {
	records := record(f, tree{"f": "hi"}.writeTo(f, f.TempDir()), smallPieces)
	f.Add(bytes.Join(records, nil))
	f.Fuzz(func(t *testing.T, stream []byte) {
		stream = bytes.Clone(stream)
		for rest := stream; len(rest) >= 8; {
			end := min(4+int(binary.BigEndian.Uint16(rest[2:])), len(rest)-4)
			binary.BigEndian.PutUint32(rest[end:], crc32.Checksum(rest[:end], crc32.MakeTable(crc32.Castagnoli)))
			rest = rest[end+4:]
		}
		r := fuzzedReceiver(t)
		r.hear([][]byte{stream}, following)
		checkFuzzedFolder(t, r)
	})
}
