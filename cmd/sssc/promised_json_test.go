package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/types"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/tools/promises"
)

// jsonSamples make output that shows every field and event of each JSON flag.
var jsonSamples = map[string]func(t *testing.T) []byte{
	"sssc attack --json": func(t *testing.T) []byte {
		testenv.Program(t, "cat", "coreutils")
		return slices.Concat(
			stdoutOf(t, nil, "attack model2 --seed 1 --json"),
			stdoutOf(t, nil, "attack model2 --seed 1 --json --trials 2"),
			stdoutOf(t, nil, "attack wlh --seed 1 --json --maps 2 --unit 8"),
			stdoutOf(t, nil, "attack wlh --seed 1 --json --maps 2 --unit 8 --trials 2"),
			stdoutOf(t, nil, "attack wlh --seed 1 --json --oracle cat"))
	},
	"sssc bench --json": func(t *testing.T) []byte { return stdoutOf(t, nil, "bench --quick --json") },
	"sssc channel --report": func(t *testing.T) []byte {
		return reportOf(t, make([]byte, 1e4), "channel --flip 1e-3 --slip 1e-3 --drop 1e-2 --insert 1e-2 --burst 1e-2:4 --skip 8")
	},
	"sssc decrypt --report": func(t *testing.T) []byte {
		return slices.Concat(frozenStreamReports(t), damagedStreamReports(t, "decrypt"), badSectorReports(t, "decrypt"), resumedReport(t), untriedReport(t), archiveReports(t, "decrypt"), heartbeatReport(t))
	},
	"sssc repair --report": func(t *testing.T) []byte {
		return slices.Concat(damagedStreamReports(t, "repair -o -"), badSectorReports(t, "repair"), archiveReports(t, "repair -o -"), imageReport(t))
	},
	"sssc verify --report": func(t *testing.T) []byte {
		return slices.Concat(damagedStreamReports(t, "verify"), archiveReports(t, "verify"))
	},
	"sssc verify --json": func(t *testing.T) []byte {
		file := tempFile(t, archived(t, nil, gcmKey(t)))
		return slices.Concat(stdoutOf(t, nil, "verify --json --parts", file, file), stdoutOf(t, nil, "verify --json", tempFile(t, nil)))
	},
	"sssc link --report": linkReport,
	"sssc nist --json": func(t *testing.T) []byte {
		return stdoutOf(t, streamtest.Bytes(streamtest.Seeded("json"), 60*1000/8), "nist --json --bits 1000 --edition 2001")
	},
	"sssc paper --json": func(t *testing.T) []byte {
		return slices.Concat(
			stdoutOf(t, nil, "paper --quick --json"),
			stdoutOf(t, nil, "paper --quick --json --claims models --sbox inverse"))
	},
}

func TestPromisedJSON(t *testing.T) {
	testenv.Slow(t, "runs every experiment of sssc paper")
	shape := jsonShape{entries: map[string]bool{}, names: map[string]bool{}}
	for _, cmd := range allCommands() {
		for _, flag := range []string{"json", "report"} {
			output := cmd.CommandPath() + " --" + flag
			if sample := jsonSamples[output]; sample != nil {
				shape.addAll(t, output+": ", sample(t))
			} else if cmd.Flags().Lookup(flag) != nil {
				t.Errorf("%s has no sample in jsonSamples", output)
			}
		}
	}
	// A field that the samples never show would go unpromised.
	packages := shippedPackages(t)
	for folder, p := range packages {
		promises.Inspect(p, func(field *ast.Field) {
			if field.Tag == nil {
				return
			}
			name, _, _ := strings.Cut(reflect.StructTag(strings.Trim(field.Tag.Value, "`")).Get("json"), ",")
			if name != "" && name != "-" && !shape.names[name] {
				t.Errorf("%s has a JSON field %q that no sample shows", folder, name)
			}
		})
	}
	for kind := sssc.EventKind(1); !strings.HasPrefix(kind.String(), "EventKind("); kind++ {
		if !shape.entries[fmt.Sprintf("sssc decrypt --report: {event=%s} object", kind)] {
			t.Errorf("the sample of decrypt lacks the event %s", kind)
		}
	}
	for _, kind := range packages["channel"].Constants(func(_, typeName string) bool { return typeName == "Kind" }) {
		if !shape.entries[fmt.Sprintf("sssc channel --report: {event=%s} object", kind)] {
			t.Errorf("the sample of channel lacks the fault %s", kind)
		}
	}
	for _, reason := range packages["internal/link/session"].Constants(func(name, _ string) bool { return strings.HasPrefix(name, "Reason") }) {
		shape.entries["sssc link --report: .reason may be "+reason] = true
	}
	promises.Check(t, "json.txt", slices.Collect(maps.Keys(shape.entries)))
}

// A jsonShape is the path and type of every value seen. A null has no type, and
// whether a field is null depends on the data, so it counts for nothing.
type jsonShape struct{ entries, names map[string]bool }

func (s jsonShape) addAll(t *testing.T, output string, sample []byte) {
	for decoder := json.NewDecoder(bytes.NewReader(sample)); ; {
		var value any
		if err := decoder.Decode(&value); err == io.EOF {
			return
		} else if err != nil {
			t.Fatalf("%s%v", output, err)
		}
		s.add(output, value)
	}
}

func (s jsonShape) add(path string, value any) {
	var kind string
	switch value := value.(type) {
	case nil:
		return
	case bool:
		kind = "boolean"
	case float64:
		kind = "number"
	case string:
		kind = "string"
	case []any:
		kind = "array"
		for _, element := range value {
			s.add(path+"[]", element)
		}
	case map[string]any:
		kind = "object"
		for name, field := range value {
			s.names[name] = true
			s.add(path+variant(value, name)+"."+name, field)
		}
		path += variant(value, "")
	}
	s.entries[strings.TrimSpace(path)+" "+kind] = true
}

// variant says which sort of object a field belongs to, where that decides what it holds.
func variant(object map[string]any, field string) string {
	if event, ok := object["event"]; ok {
		return fmt.Sprintf("{event=%v}", event)
	}
	if id, ok := object["id"]; ok && field == "data" {
		return fmt.Sprintf("{id=%v}", id)
	}
	return ""
}

// stdoutOf runs sssc, which may end with any verdict, but must be rightly used.
func stdoutOf(t *testing.T, stdin []byte, words string, more ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command("sssc", append(strings.Fields(words), more...)...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(stdin), &stderr
	out, err := cmd.Output()
	if code := cmd.ProcessState.ExitCode(); code < 0 || code == exitUsage {
		t.Fatalf("%s: %v\n%s", cmd, err, &stderr)
	}
	return out
}

func reportOf(t *testing.T, stdin []byte, words string, more ...string) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), "report.jsonl")
	stdoutOf(t, stdin, words, append(more, "--report", path)...)
	return contentOf(t, path)
}

func contentOf(t *testing.T, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func frozenStreamReports(t *testing.T) (reports []byte) {
	dir := filepath.Join(promises.Root(t), "testdata", "streams")
	var vectors []struct {
		Name, Key    string
		Bare, Follow bool
	}
	if err := json.Unmarshal(contentOf(t, dir, "vectors.json"), &vectors); err != nil {
		t.Fatal(err)
	}
	for _, v := range vectors {
		if v.Key == "wrapped" { // no key file opens these
			continue
		}
		words := fmt.Sprintf("decrypt --bare=%v --follow=%v -k", v.Bare, v.Follow)
		reports = append(reports, reportOf(t, contentOf(t, dir, v.Name+".bin"), words, filepath.Join(dir, v.Key+".key"))...)
	}
	return reports
}

// damagedStreamReports are those of a repair, a loss, a cut, padding and a failure.
func damagedStreamReports(t *testing.T, command string) (reports []byte) {
	key := gcmKey(t)
	wire := encrypted(t, make([]byte, 1e6), key, sssc.WriterOptions{Repair: 0.1}, false)
	for _, damaged := range [][]byte{wire[5e3:], wire[5e5:], wire[:5e5], append(wire, 0), nil} {
		reports = append(reports, reportOf(t, damaged, command, "-k", tempFile(t, key.Encode()), "-")...)
	}
	return reports
}

// archiveReports are those of an archive that can be repaired, and of one that cannot.
func archiveReports(t *testing.T, command string) (reports []byte) {
	key := gcmKey(t)
	file := archived(t, make([]byte, 1e6), key)
	for _, damaged := range [][]byte{file[5e3:], file[5e5:]} {
		reports = append(reports, reportOf(t, nil, command, "-k", tempFile(t, key.Encode()), tempFile(t, damaged))...)
	}
	return reports
}

// imageReport is that of repair --all, which finds one archive whole and another not.
func imageReport(t *testing.T) []byte {
	key := gcmKey(t)
	image := slices.Concat(archived(t, nil, key), archived(t, make([]byte, 1e6), key)[5e5:])
	return reportOf(t, nil, "repair --all -o", t.TempDir(), tempFile(t, image))
}

func badSectorReports(t *testing.T, command string) []byte {
	return []byte(readPastBadSector(t, command, 204800, false) + readPastBadSector(t, command, 204800, true))
}

// resumedReport is that of two senders who take turns on one wire.
func resumedReport(t *testing.T) []byte {
	key := gcmKey(t)
	var wire bytes.Buffer
	var senders [2]*sssc.Writer
	for i := range senders {
		senders[i], _ = sssc.NewWriter(&wire, key, nil)
	}
	for turn := range 4 {
		senders[turn%2].Write([]byte("a line\n"))
		senders[turn%2].Flush()
	}
	return reportOf(t, wire.Bytes(), "decrypt --follow -k", tempFile(t, key.Encode()))
}

// linkReport gives the command's log each event that package session declares, since
// a real link would take many seconds and faults to show them all.
func linkReport(t *testing.T) []byte {
	packages, hasReason := shippedPackages(t), map[string]bool{}
	noteReason := func(literal *ast.CompositeLit) {
		fields := map[string]string{}
		for _, element := range literal.Elts {
			if pair, ok := element.(*ast.KeyValueExpr); ok {
				fields[types.ExprString(pair.Key)] = types.ExprString(pair.Value)
			}
		}
		if fields["Reason"] != "" {
			hasReason[strings.TrimPrefix(fields["Kind"], "session.")] = true
		}
	}
	source := packages["internal/link/session"]
	promises.Inspect(source, noteReason)
	promises.Inspect(packages["internal/link/tunnel"], noteReason)

	path := filepath.Join(t.TempDir(), "report.jsonl")
	var files fileSet
	defer files.close()
	report, err := files.openReport(reportFlags{path: path}, false, eventlog.Options{Timed: true})
	if err != nil {
		t.Fatal(err)
	}
	for name, kind := range source.Constants(func(_, typeName string) bool { return typeName == "EventKind" }) {
		e := session.Event{Kind: session.EventKind(kind), Offset: 1, Length: 1}
		if hasReason[name] {
			e.Reason = "some reason"
		}
		if slices.Contains([]session.EventKind{session.NoChannel, session.Refused, session.ConnectionReset}, e.Kind) {
			e.Channel = "ssh"
		}
		report.Add(newLinkRecord(e))
	}
	totals := newLinkTotals(session.Stats{Sent: 1, Verified: 1, Unverified: 1, Lost: 1, Unconfirmed: 1, Dropped: 1, Truncations: 1, Corrected: 1})
	if err := report.Finish(totals, io.ErrUnexpectedEOF); err != nil {
		t.Fatal(err)
	}
	return contentOf(t, path)
}
