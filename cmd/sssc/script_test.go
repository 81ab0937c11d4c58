package main

import (
	"encoding/hex"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/internal/text"
)

// TestMain puts this test binary on the PATH as sssc.
func TestMain(m *testing.M) { testscript.Main(suite{m}, map[string]func(){"sssc": main}) }

// A suite prepares the process that runs the tests, and not those that run as sssc.
type suite struct{ *testing.M }

func (s suite) Run() int {
	// A shell starts a background job with SIGINT ignored, and the commands that
	// the tests interrupt would inherit that. A handler is not inherited.
	if signal.Ignored(os.Interrupt) {
		signal.Notify(make(chan os.Signal, 1), os.Interrupt)
	}
	// Many parallel tests only wait for a timer or a slow line, so by default
	// more of them run at once than there are cores.
	flag.Set("test.parallel", strconv.Itoa(runtime.GOMAXPROCS(0)+3))
	return s.M.Run()
}

type scriptCommand = func(ts *testscript.TestScript, negated bool, args []string)

// scriptCommands extend testscript. Other test files may add to them from init.
var scriptCommands = map[string]scriptCommand{
	// exits CODE PROGRAM ARGS...: run a program that must end with that exit code.
	"exits": func(ts *testscript.TestScript, _ bool, args []string) {
		code := 0
		if err := ts.Exec(args[1], args[2:]...); err != nil {
			exit, ok := err.(interface{ ExitCode() int })
			if !ok {
				ts.Fatalf("%v", err)
			}
			code = exit.ExitCode()
		}
		if strconv.Itoa(code) != args[0] {
			ts.Fatalf("exit code %d, want %s", code, args[0])
		}
	},
	// unhex FILE HEX: write a binary file.
	"unhex": func(ts *testscript.TestScript, _ bool, args []string) {
		data, err := hex.DecodeString(strings.Join(args[1:], ""))
		ts.Check(err)
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o666))
	},
	// noise FILE SIZE: write seeded random bytes.
	"noise": func(ts *testscript.TestScript, _ bool, args []string) {
		size, err := text.ParseSize(args[1])
		ts.Check(err)
		data := streamtest.Bytes(streamtest.Seeded(args[0]), int(size))
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o666))
	},
	// size FILE SIZE: check a file's length.
	"size": func(ts *testscript.TestScript, _ bool, args []string) {
		want, err := text.ParseSize(args[1])
		ts.Check(err)
		if got := len(ts.ReadFile(args[0])); int64(got) != want {
			ts.Fatalf("%s is %d bytes, want %d", args[0], got, want)
		}
	},
}

// scriptCondition lets a script mark a slow line with [full], which a quick run leaves out.
func scriptCondition(name string) (bool, error) {
	if name != "full" {
		return false, fmt.Errorf("unknown condition %q", name)
	}
	return !testenv.Quick(), nil
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata/script", Cmds: scriptCommands, Condition: scriptCondition, RequireExplicitExec: true})
}
