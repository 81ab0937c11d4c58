package transfer_test

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sssc/sssc/transfer"
)

// A model knows what may be in a receiving folder, while copies to it go wrong.
type model struct {
	t      *testing.T
	random *rand.Rand
	from   string
	r      *receiver

	source   tree
	versions map[string][]string // all that each file has ever held
	before   tree                // the folder after the last copy
	changes  int
}

var modelNames = []string{"a", "b", "dir/c", "dir/d", "e"}

// change writes a new version of a file, or removes it.
func (m *model) change() {
	name := modelNames[m.random.IntN(len(modelNames))]
	path := filepath.Join(m.from, name)
	if name != "a" && m.random.IntN(5) == 0 {
		os.Remove(path)
		delete(m.source, name)
		return
	}
	m.write(name)
}

func (m *model) write(name string) {
	m.changes++
	size := []int{0, 1, 64, 3000, 70_000, 140_000}[m.random.IntN(6)]
	m.source[name] = noise(fmt.Sprint(m.random.Uint64()), size)
	m.versions[name] = append(m.versions[name], m.source[name])
	tree{name: m.source[name]}.writeTo(m.t, m.from)
	// With so few times, some changes keep both the size and the time.
	when := time.Unix(int64(1e9+m.changes%2), 0)
	check(m.t, os.Chtimes(filepath.Join(m.from, name), when, when))
}

// moment returns when something goes wrong, which half of the time is never.
func (m *model) moment(limit int, isFaulty bool) int {
	if !isFaulty || m.random.IntN(2) == 0 {
		return math.MaxInt
	}
	return m.random.IntN(limit)
}

// onConnection makes a copy, and reports whether either end took it for whole. An end
// that is killed and a wire that is cut both break the connection after some byte.
func (m *model) onConnection(batch *transfer.Batch, isFaulty bool) bool {
	a, b := net.Pipe()
	changeAt := m.moment(150_000, isFaulty)
	sender := &tappedConn{Conn: a, limit: m.moment(200_000, isFaulty), onWrite: func(written int) {
		if written > changeAt {
			changeAt = math.MaxInt
			m.change()
		}
	}}
	sendErr, receiveErr := exchange(batch, m.r, sender, &tappedConn{Conn: b, limit: m.moment(200, isFaulty)})
	return sendErr == nil || receiveErr == nil
}

// oneWay makes a copy, and reports whether the receiver took it for whole.
func (m *model) oneWay(batch *transfer.Batch, isFaulty bool) bool {
	changeAt := m.moment(300, isFaulty)
	wire := recording{onWrite: func(index int) {
		if index == changeAt {
			m.change()
		}
	}}
	if err := wire.send(batch, &transfer.OneWayOptions{PieceSize: 512}); err != nil && !errors.Is(err, transfer.ErrIncomplete) {
		m.t.Fatal(err)
	}
	records := wire.records
	// The sender is killed, the wire is cut and loses datagrams, and the receiver is restarted.
	records = records[:min(m.moment(len(records), isFaulty), len(records))]
	if cut := m.moment(len(records)+1, isFaulty); cut <= len(records) {
		records = losing(without(records, cut, cut+m.random.IntN(100)), 0.1, m.random)
	}
	if restart := m.moment(len(records)+1, isFaulty); restart <= len(records) {
		m.r.hear(records[:restart], nil)
		records = records[restart:]
	}
	return m.r.hear(records, nil) == nil
}

// verify checks the folder after a copy of the files that were listed.
func (m *model) verify(listed tree, isWhole bool) {
	now := readTree(m.t, m.r.dir)
	copies := map[string][]string{}
	for stored, contents := range now {
		name, _, _ := strings.Cut(stored, ".")
		if !slices.Contains(m.versions[name], contents) {
			m.t.Fatalf("%s holds what the source never did", stored)
		}
		if slices.Contains(copies[name], contents) {
			m.t.Fatalf("%s is a second copy of the same contents", stored)
		}
		copies[name] = append(copies[name], contents)
	}
	for stored, contents := range m.before {
		if got, ok := now[stored]; !ok || got != contents && !m.r.force {
			m.t.Fatalf("%s was lost", stored)
		}
	}
	m.before = now
	for name, contents := range listed {
		if isWhole && !slices.Contains(copies[name], contents) {
			m.t.Fatalf("the copy ended well, but %s has not arrived", name)
		}
	}
}

func TestModel(t *testing.T) {
	for seed := range uint64(8 * *seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := &model{t: t, random: rand.New(rand.NewPCG(seed, 0)), from: t.TempDir(), source: tree{}, versions: map[string][]string{}}
			// One way, a finished transfer is ignored, so force could not bring back its files.
			m.r = &receiver{dir: t.TempDir(), force: seed%4 == 2}
			carry := m.onConnection
			if seed%2 == 1 {
				carry = m.oneWay
			}
			for _, name := range modelNames {
				m.write(name)
			}
			const rounds = 12
			for round := range rounds {
				if m.random.IntN(2) == 0 {
					m.change()
				}
				listed := maps.Clone(m.source)
				batch, _ := batchOf(t, m.from)
				isLast := round == rounds-1
				isWhole := carry(batch, !isLast)
				m.verify(listed, isWhole)
				if isLast && !isWhole {
					t.Fatalf("a copy without faults has failed: %+v", m.r.of(transfer.EventFileFailed))
				}
			}
		})
	}
}
