package main

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/sssc/sssc/tools/promises"
)

// shellToken matches a comment, an operator, a redirection with its file, or a word.
var shellToken = regexp.MustCompile(`#.*|\d?[<>]+&?\s*\S+|[|&;()]+|(?:'[^']*'|"[^"]*"|\$\([^)]*\)|[^\s|&;()<>'"])+`)

// commandLines returns the arguments of each sssc command in some lines of shell.
func commandLines(script string) (commands [][]string) {
	unquote := strings.NewReplacer("'", "", `"`, "")
	for line := range strings.Lines(strings.ReplaceAll(script, "\\\n", " ")) {
		var words []string
		for _, token := range append(shellToken.FindAllString(line, -1), ";") {
			if strings.ContainsAny(token[:1], "#|&;()") {
				if len(words) > 1 && path.Base(words[0]) == "sssc" {
					commands = append(commands, words[1:])
				}
				words = nil
				continue
			}
			isRedirection := strings.ContainsAny(token[:min(2, len(token))], "<>")
			if !isRedirection {
				words = append(words, unquote.Replace(token))
			}
		}
	}
	return commands
}

// parseCommandLine checks a command's name, flags and their values, and runs nothing.
func parseCommandLine(args []string) error {
	root := newRootCommand()
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	cmd, rest, err := root.Find(args)
	if err != nil {
		return err
	}
	cmd.InitDefaultHelpFlag()
	cmd.Flags().AddFlagSet(cmd.InheritedFlags())
	return cmd.Flags().ParseAll(rest, func(flag *pflag.Flag, value string) error {
		if strings.Contains(value, "$") {
			return nil // only a shell knows this value
		}
		if err := flag.Value.Set(value); err != nil {
			return fmt.Errorf("--%s: %w", flag.Name, err)
		}
		return nil
	})
}

// This covers the examples that no test can run, since they need a device or a second machine.
func TestTheManualsCommandLinesParse(t *testing.T) {
	checked := 0
	for name, page := range promises.Files(t, ".md") {
		prose, blocks := promises.SplitMarkdown(page)
		var examples strings.Builder
		for line := range strings.Lines(prose) {
			if strings.HasPrefix(line, "    ") {
				examples.WriteString(line)
			}
		}
		for _, block := range blocks {
			if block.Language == "sh" || block.Language == "sh no-run" {
				examples.WriteString(block.Text)
			}
		}
		for _, args := range commandLines(examples.String()) {
			checked++
			if err := parseCommandLine(args); err != nil {
				t.Errorf("%s: sssc %s: %v", name, strings.Join(args, " "), err)
			}
		}
	}
	if checked == 0 {
		t.Error("found no command in the manual")
	}
}

func TestWrongCommandLinesAreFound(t *testing.T) {
	script := `sssc: a message
tail -f log | sssc encrypt -k 'my key' \
    --repair 20% 2>> log > out & sssc encrypt --repair lots # sssc version
sssc encrypt --no-such-flag; sssc no-such-command
`
	commands := commandLines(script)
	if len(commands) != 4 || !slices.Equal(commands[0], []string{"encrypt", "-k", "my key", "--repair", "20%"}) {
		t.Fatalf("found %q", commands)
	}
	for i, args := range commands {
		if err := parseCommandLine(args); (err == nil) != (i == 0) {
			t.Errorf("%q: %v", args, err)
		}
	}
}
