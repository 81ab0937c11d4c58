// Package manpage writes a man page for each command of a cobra tree.
//
// Cobra's own writer reads help as Markdown, which runs its tables together, and
// leaves out what a flag's argument is. Here an indented line stays as it is.
package manpage

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Write puts the pages of cmd and of the commands under it in dir, as NAME.1.
func Write(dir string, cmd *cobra.Command, version, date string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	for _, child := range children(cmd) {
		if err := Write(dir, child, version, date); err != nil {
			return err
		}
	}
	return os.WriteFile(filepath.Join(dir, pageName(cmd)+".1"), []byte(render(cmd, version, date)), 0o666)
}

func children(cmd *cobra.Command) (available []*cobra.Command) {
	for _, child := range cmd.Commands() {
		if child.IsAvailableCommand() {
			available = append(available, child)
		}
	}
	return available
}

func pageName(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

func render(cmd *cobra.Command, version, date string) string {
	cmd.InitDefaultHelpFlag()
	cmd.InitDefaultVersionFlag()
	p := new(page)
	p.request(`TH %s 1 %s "%s %s" "User Commands"`, escape(strings.ToUpper(pageName(cmd))), date, cmd.Root().Name(), escape(version))
	p.request("nh") // a hyphen added to a flag or a path would change it
	p.request("ad l")
	p.request("SH NAME")
	p.text(pageName(cmd) + " - " + cmd.Short)

	p.request("SH SYNOPSIS")
	p.bold(cmd.CommandPath())
	if cmd.HasAvailableSubCommands() {
		p.text("COMMAND [flags]")
	} else {
		p.text(strings.TrimSpace(strings.TrimPrefix(cmd.UseLine(), cmd.CommandPath())))
	}

	p.request("SH DESCRIPTION")
	p.prose(cmp.Or(cmd.Long, cmd.Short))
	if cmd.HasAvailableSubCommands() {
		p.request("SH COMMANDS")
	}
	for _, child := range children(cmd) {
		p.request("TP")
		p.reference(child)
		p.text(child.Short)
	}
	p.request("SH OPTIONS")
	cmd.LocalFlags().VisitAll(p.option)
	cmd.InheritedFlags().VisitAll(p.option)
	if cmd.Example != "" {
		p.request("SH EXAMPLES")
		p.prose(cmd.Example)
	}
	if cmd.HasParent() {
		p.request("SH SEE ALSO")
		p.reference(cmd.Parent())
	}
	return p.String()
}

// A page is roff source in the making.
type page struct{ strings.Builder }

func (p *page) request(format string, args ...any) { fmt.Fprintf(p, "."+format+"\n", args...) }

func (p *page) bold(s string) { p.request(`B "%s"`, escape(s)) }

func (p *page) reference(cmd *cobra.Command) { p.request("BR %s (1)", escape(pageName(cmd))) }

// text writes a line that cannot be taken for a request.
func (p *page) text(line string) {
	if strings.HasPrefix(line, ".") {
		p.WriteString(`\&`)
	}
	p.WriteString(escape(line) + "\n")
}

// prose fills paragraphs, and keeps indented lines as they are.
func (p *page) prose(help string) {
	verbatim := false
	for line := range strings.SplitSeq(strings.Trim(help, "\n")+"\n", "\n") {
		if indented := strings.HasPrefix(line, " ") || strings.HasPrefix(line, "\t"); indented != verbatim {
			verbatim = indented
			p.request(map[bool]string{true: "nf", false: "fi"}[verbatim])
		}
		if line == "" {
			p.request("PP")
		} else {
			p.text(strings.ReplaceAll(line, "\t", "  "))
		}
	}
}

func (p *page) option(f *pflag.Flag) {
	if f.Hidden {
		return
	}
	names := "--" + f.Name
	if f.Shorthand != "" {
		names = "-" + f.Shorthand + ", " + names
	}
	argument, usage := pflag.UnquoteUsage(f)
	p.request("TP")
	if argument == "" {
		p.bold(names)
	} else {
		p.request(`BI "%s " "%s"`, escape(names), escape(argument))
	}
	switch f.DefValue {
	case "", "0", "0s", "false", "[]":
		p.text(usage)
	default:
		p.text(usage + " (default " + f.DefValue + ")")
	}
}

// glyphs escapes the characters that roff would turn into typographer's marks. A command
// that is copied from the page would then not work in a shell.
var glyphs = map[rune]string{'\\': `\e`, '-': `\-`, '\'': `\(aq`, '"': `\(dq`, '`': `\(ga`, '^': `\(ha`, '~': `\(ti`}

func escape(s string) string {
	var b strings.Builder
	for _, r := range s {
		if glyph, ok := glyphs[r]; ok {
			b.WriteString(glyph)
		} else if r > unicode.MaxASCII {
			fmt.Fprintf(&b, `\[u%04X]`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
