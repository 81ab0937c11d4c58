package main

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/sssc/sssc/tools/promises"
)

// allCommands lists the whole tree, with what cobra adds when it runs.
func allCommands() []*cobra.Command {
	root := newRootCommand()
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	root.InitDefaultVersionFlag()
	all := []*cobra.Command{root}
	for i := 0; i < len(all); i++ {
		all[i].InitDefaultHelpFlag()
		all = append(all, all[i].Commands()...)
	}
	return all
}

// shippedPackages are the sources of the command, by folder.
func shippedPackages(t *testing.T) map[string]promises.Package {
	all, shipped := promises.Packages(t), map[string]promises.Package{}
	for _, folder := range promises.Reach(all, "cmd/sssc") {
		shipped[folder] = all[folder]
	}
	return shipped
}

func TestPromisedCommands(t *testing.T) {
	var entries []string
	for _, cmd := range allCommands() {
		entries = append(entries, commandEntries(cmd)...)
	}
	packages := shippedPackages(t)
	for name, code := range packages["cmd/sssc"].Constants(func(name, _ string) bool { return strings.HasPrefix(name, "exit") }) {
		entries = append(entries, fmt.Sprintf("exit code %s: %s", code, strings.ToLower(strings.TrimPrefix(name, "exit"))))
	}
	entries = append(entries, fmt.Sprintf("exit code %d: fine", exitCode(nil, nil)))
	for _, p := range packages {
		for _, name := range environmentVariables(t, p) {
			entries = append(entries, "environment "+name)
		}
	}
	// The names in the table of levels, since a machine accepts only those that it can run.
	promises.Inspect(packages["internal/cpu"], func(table *ast.CompositeLit) {
		if table.Type != nil && types.ExprString(table.Type) == "[]level" {
			for _, row := range table.Elts {
				entries = append(entries, "environment SSSC_KERNEL takes "+strings.Trim(types.ExprString(row.(*ast.CompositeLit).Elts[0]), `"`))
			}
		}
	})
	promises.Check(t, "commands.txt", entries)
}

// commandEntries gives each choice an entry of its own, so that more can be added.
func commandEntries(cmd *cobra.Command) []string {
	entries := []string{cmd.CommandPath()}
	add := func(format string, args ...any) {
		entries = append(entries, cmd.CommandPath()+" "+fmt.Sprintf(format, args...))
	}
	for _, alias := range cmd.Aliases {
		add("has the alias %s", alias)
	}
	arguments := cmd.ValidArgs
	if cmd.ValidArgsFunction != nil && cmd.Name() != "help" {
		arguments, _ = cmd.ValidArgsFunction(cmd, nil, "")
	}
	for _, argument := range arguments {
		add("takes %s", argument)
	}
	if cmd.Args != nil && cmd.Args(cmd, []string{"FILE"}) == nil {
		add("takes an argument")
	}
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		kind := f.Value.Type()
		if _, isChoice := f.Value.(choiceFlag); isChoice {
			kind = "choice"
		}
		if slices.Contains(f.Annotations[cobra.BashCompOneRequiredFlag], "true") {
			kind += ", required"
		}
		add("--%s %s, default %q", f.Name, kind, f.DefValue)
		if f.Shorthand != "" {
			add("--%s is also -%s", f.Name, f.Shorthand)
		}
		if complete, ok := cmd.GetFlagCompletionFunc(f.Name); ok {
			choices, directive := complete(cmd, nil, "")
			for i := 0; i < len(choices) && directive&cobra.ShellCompDirectiveNoFileComp != 0; i++ {
				choice, _, _ := strings.Cut(choices[i], "\t")
				add("--%s takes %s", f.Name, choice)
			}
		}
	})
	return entries
}

func environmentVariables(t *testing.T, p promises.Package) (names []string) {
	constants := p.Constants(func(string, string) bool { return true })
	promises.Inspect(p, func(call *ast.CallExpr) {
		if function := types.ExprString(call.Fun); function != "os.Getenv" && function != "os.LookupEnv" {
			return
		}
		argument := types.ExprString(call.Args[0])
		if name, ok := constants[argument]; ok {
			names = append(names, name)
		} else if strings.HasPrefix(argument, `"`) {
			names = append(names, strings.Trim(argument, `"`))
		} else {
			t.Errorf("cannot tell which environment variable %s is; name it by a constant of its package", argument)
		}
	})
	return names
}

// A command is a way to choose WLH if it takes wlh as a choice or an argument.
// Attack breaks it before the user's eyes.
func TestWhoeverCanChooseWLHIsToldThatItIsBroken(t *testing.T) {
	for _, cmd := range allCommands() {
		offered := slices.ContainsFunc(commandEntries(cmd), func(entry string) bool { return strings.HasSuffix(entry, " takes wlh") })
		if help := cmd.Long + cmd.UsageString(); offered && cmd.Name() != "attack" && !strings.Contains(help, "broken") {
			t.Errorf("%s offers wlh, and its help does not say that it is broken", cmd.CommandPath())
		}
	}
}
