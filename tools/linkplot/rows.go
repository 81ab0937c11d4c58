//go:build unix

package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sssc/sssc/internal/testutil/linesim"
)

// The tools, in the order of the table's columns.
const (
	toolSSSC   = "sssc"
	toolZMODEM = "ZMODEM"
	toolKermit = "C-Kermit"
)

var tools = []string{toolSSSC, toolZMODEM, toolKermit}

// A setting is one way to run a tool.
type setting struct {
	tool, name string
	wiring     wiring

	// command returns what to run at an end of the line, in a folder of its own.
	command func(end linesim.End, port string) []string

	shares []float64 // of the air rate, by seed; 0 where the copy failed
}

// A row is a line, with all that is tried on it.
type row struct {
	label string
	line  linesim.Config
	ours  *setting
	peers []*setting
}

func (r row) settings() []*setting { return append([]*setting{r.ours}, r.peers...) }

func newRows(sssc, key string) []row {
	newRow := func(label string, line linesim.Config, flags ...string) row {
		return row{label, line, link(sssc, key, "", flags), peers()}
	}
	// The peers have no such setting, so they are shown only in the row without it.
	withFEC := func(label string, line linesim.Config) row {
		return row{label: label + ", with fec=on", line: line, ours: link(sssc, key, "?fec=on", nil)}
	}
	return []row{
		newRow("clean", linesim.Clean),
		newRow("one flipped bit in 100,000", linesim.RareFlips),
		newRow("one lost byte in 10,000", linesim.LostBytes),
		newRow("one flipped bit in 10,000", linesim.FrequentFlips),
		withFEC("one flipped bit in 10,000", linesim.FrequentFlips),
		newRow("one flipped bit in 1,000", linesim.HeavyFlips),
		withFEC("one flipped bit in 1,000", linesim.HeavyFlips),
		newRow("one flipped bit in 300", linesim.ExtremeFlips),
		withFEC("one flipped bit in 300", linesim.ExtremeFlips),
		newRow("slow radio", linesim.SlowRadio),
		{label: "slow radio, with --rate", line: linesim.SlowRadio, ours: link(sssc, key, "", []string{"--rate", fmt.Sprint(linesim.SlowRadio.Capacity())})},
		newRow("half duplex", linesim.HalfDuplex, "--half-duplex"),
	}
}

// link runs sssc link with flags, and with settings after the name of its port.
func link(sssc, key, settings string, flags []string) *setting {
	return &setting{tool: toolSSSC, name: settings + strings.Join(flags, " "), wiring: fileIsStandard, command: func(_ linesim.End, port string) []string {
		return append([]string{sssc, "link", "-k", key, "--wire", "serial:" + port + settings}, flags...)
	}}
}

// peers span streaming, which suits a clean line, and amounts in flight that fit
// a modem's buffer or are cheap to repeat. A ZMODEM frame (-l) and a Kermit window
// of 1 wait for each reply, which suits half duplex.
func peers() []*setting {
	return []*setting{
		zmodem("-8"),
		zmodem("-L 256"),
		zmodem("-w 4096"),
		zmodem("-w 2048 -L 256"),
		zmodem("-w 1536"),
		zmodem("-l 1024"),
		kermit(8, 4000),
		kermit(8, 1000),
		kermit(16, 500),
		kermit(16, 250),
		kermit(8, 250),
		kermit(4, 500),
		kermit(1, 2000),
	}
}

func zmodem(flags string) *setting { return zmodemOf(flags, []string{fileName}) }

// zmodemOf sends some files. Its receiver asks again after 1 s, the least that it allows.
func zmodemOf(flags string, names []string) *setting {
	return &setting{tool: toolZMODEM, name: flags, command: func(end linesim.End, _ string) []string {
		if end == receiver {
			return []string{"rz", "-q", "-b", "-t", "10"}
		}
		return slices.Concat([]string{"sz", "-q", "-b"}, strings.Fields(flags), names)
	}}
}

// kermit escapes as few bytes as it can, and never gives up on a packet.
func kermit(packets, length int) *setting {
	script := fmt.Sprintf("set flow none, set reliable off, set streaming off, set prefixing minimal, set file type binary, "+
		"set transfer mode manual, set retry 0, set delay 0, set window %d, set receive packet-length %d, ", packets, length)
	return &setting{tool: toolKermit, name: fmt.Sprintf("%d × %d", packets, length), command: func(end linesim.End, _ string) []string {
		action := "send " + fileName
		if end == receiver {
			action = "receive"
		}
		return []string{"kermit", "-Y", "-H", "-q", "-C", script + action + ", exit"}
	}}
}

// best returns the tool's setting with the highest median, or nil if it was not run.
func (r row) best(tool string) *setting {
	tried := slices.DeleteFunc(r.settings(), func(s *setting) bool { return s.tool != tool })
	if len(tried) == 0 {
		return nil
	}
	return slices.MaxFunc(tried, func(a, b *setting) int { return cmp.Compare(a.median(), b.median()) })
}

func (s *setting) median() float64 {
	sorted := slices.Sorted(slices.Values(s.shares))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

var asCode = strings.NewReplacer("--rate", "`--rate`", "fec=on", "`fec=on`")

func printTable(w io.Writer, rows []row) {
	fmt.Fprintln(w, "| line | sssc | ZMODEM | `sz` flags | C-Kermit | packets × bytes |")
	fmt.Fprintln(w, "|---|--:|--:|---|--:|---|")
	for _, r := range rows {
		cells := []string{asCode.Replace(r.label), r.ours.summary()}
		for _, tool := range tools[1:] {
			s := r.best(tool)
			switch {
			case s == nil:
				cells = append(cells, "", "")
			case s.median() == 0:
				cells = append(cells, "fails", "")
			default:
				cells = append(cells, s.summary(), "`"+s.name+"`")
			}
		}
		fmt.Fprintf(w, "| %s |\n", strings.Join(cells, " | "))
	}
}

func (s *setting) summary() string {
	if s.median() == 0 {
		return "fails"
	}
	return fmt.Sprintf("%.2f (%.2f–%.2f)", s.median(), slices.Min(s.shares), slices.Max(s.shares))
}
