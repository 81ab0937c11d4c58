package main

import (
	"cmp"
	"debug/buildinfo"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"
)

const commandPackage = "github.com/sssc/sssc/cmd/sssc"

var host = target{runtime.GOOS, runtime.GOARCH}

// completionNames are the names under which each shell looks for a completion.
var completionNames = map[string]string{"bash": "sssc.bash", "zsh": "_sssc", "fish": "sssc.fish", "powershell": "sssc.ps1"}

// A builder makes the archives of one version.
type builder struct {
	work    string // a scratch folder
	version string
	date    time.Time
	shared  []file // what is the same in every archive
}

// newBuilder builds the command for this machine, with its man page writer, and
// takes from it the version, the pages and the completions.
func newBuilder(work, version string) (*builder, error) {
	tool := filepath.Join(work, host.executable("manpages"))
	if err := host.build(tool, "-tags=manpages"); err != nil {
		return nil, err
	}
	stamped, date, err := readStamp(tool)
	if err != nil {
		return nil, err
	}
	b := &builder{work: work, version: cmp.Or(version, stamped), date: date}
	if !versionForm.MatchString(b.version) {
		return nil, errors.New("git does not give this source a version; build from a clone, or give -version")
	}

	pages := filepath.Join(work, "man")
	if _, err := output(exec.Command(tool, "manpages", pages, b.version, b.date.Format(time.DateOnly))); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(pages)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if err := b.share("man/man1/"+entry.Name(), filepath.Join(pages, entry.Name())); err != nil {
			return nil, err
		}
	}
	for shell, name := range completionNames {
		script, err := output(exec.Command(tool, "completion", shell))
		if err != nil {
			return nil, err
		}
		b.shared = append(b.shared, file{"completions/" + name, plainMode, []byte(script)})
	}
	root, err := host.goCommand("list", "-m", "-f", "{{.Dir}}")
	if err != nil {
		return nil, err
	}
	return b, b.share("LICENSE", filepath.Join(strings.TrimSpace(root), "LICENSE"))
}

func (b *builder) share(name, path string) error {
	data, err := os.ReadFile(path)
	b.shared = append(b.shared, file{name, plainMode, data})
	return err
}

// readStamp returns the version and the commit's time that Go put in a binary.
// Without a commit, the time is the earliest that a zip file can hold.
func readStamp(binary string) (version string, date time.Time, err error) {
	info, err := buildinfo.ReadFile(binary)
	if err != nil {
		return "", date, err
	}
	date = time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)
	for _, setting := range info.Settings {
		if setting.Key == "vcs.time" {
			date, err = time.Parse(time.RFC3339, setting.Value)
		}
	}
	return info.Main.Version, date.UTC(), err
}

// archive builds for one target, and returns its archive and the name for it.
func (b *builder) archive(t target) (name string, data []byte, err error) {
	path := filepath.Join(b.work, t.executable("sssc"))
	if err := t.build(path, "-ldflags=-s -w -X main.releaseVersion="+b.version); err != nil {
		return "", nil, err
	}
	binary, err := os.ReadFile(path)
	if err != nil {
		return "", nil, err
	}
	notices, err := t.notices()
	if err != nil {
		return "", nil, err
	}
	a := archive{
		folder: fmt.Sprintf("sssc-%s-%s-%s", b.version, t.os, t.arch),
		date:   b.date,
		files:  append([]file{{t.executable("sssc"), executableMode, binary}, {"NOTICES", plainMode, notices}}, b.shared...),
	}
	if t.os == "windows" {
		data, err = a.zip()
		return a.folder + ".zip", data, err
	}
	data, err = a.tarGzip()
	return a.folder + ".tar.gz", data, err
}

func (t target) build(path, option string) error {
	_, err := t.goCommand("build", "-trimpath", "-buildvcs=auto", option, "-o", path, commandPackage)
	return err
}

// goCommand runs go with this machine's own build settings overridden.
func (t target) goCommand(args ...string) (string, error) {
	cmd := exec.Command("go", args...)
	cmd.Env = append(os.Environ(), "GOOS="+t.os, "GOARCH="+t.arch, "CGO_ENABLED=0",
		"GOFLAGS=-mod=readonly", "GOWORK=off", "GOAMD64=v1", "GOARM64=v8.0", "GOEXPERIMENT=", "GOFIPS140=off")
	return output(cmd)
}

func output(cmd *exec.Cmd) (string, error) {
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w", cmd, err)
	}
	return string(out), nil
}
