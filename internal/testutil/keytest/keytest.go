// Package keytest makes keys of age and SSH for tests, with the programs that
// users make them with.
package keytest

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/sssc/sssc/internal/testutil/testenv"
)

// PIN is what the identities of Plugin ask for.
const PIN = "2468"

// A Pair is the text of a private key's file, and of its public key.
type Pair struct{ Private, Public string }

// X25519 returns a key from the system's age-keygen.
func X25519(t testing.TB) Pair {
	return agePair(t, testenv.Program(t, "age-keygen", "age"))
}

// PostQuantum returns a key from the age-keygen of go.mod, since the system's may
// be too old to make one.
func PostQuantum(t testing.TB) Pair {
	return agePair(t, build(t, "filippo.io/age/cmd/age-keygen"), "-pq")
}

// Plugin puts age-plugin-pin on the PATH for this test, and returns a key of it.
func Plugin(t testing.TB) Pair {
	program := build(t, "github.com/sssc/sssc/agekey/testdata/age-plugin-pin")
	t.Setenv("PATH", filepath.Dir(program)+string(os.PathListSeparator)+os.Getenv("PATH"))
	return agePair(t, program, "generate")
}

// SSH returns a key from ssh-keygen. The passphrase may be empty.
func SSH(t testing.TB, kind, passphrase string, flags ...string) Pair {
	t.Helper()
	path := filepath.Join(t.TempDir(), "id")
	// One round of the passphrase's hash keeps a test quick.
	args := append([]string{"-q", "-t", kind, "-N", passphrase, "-a", "1", "-C", "a test key", "-f", path}, flags...)
	output(t, exec.Command(testenv.Program(t, "ssh-keygen", "openssh-client"), args...))
	return Pair{content(t, path), content(t, path+".pub")}
}

var publicKeyComment = regexp.MustCompile(`# public key: (\S+)`)

func agePair(t testing.TB, program string, args ...string) Pair {
	t.Helper()
	private := output(t, exec.Command(program, args...))
	public := publicKeyComment.FindStringSubmatch(private)
	if public == nil {
		t.Fatalf("%s named no public key", program)
	}
	return Pair{private, public[1]}
}

// build compiles a program and returns its path. The program is for this machine's
// own architecture, even if the test runs in an emulator.
func build(t testing.TB, pkg string) string {
	t.Helper()
	folder := t.TempDir()
	cmd := exec.Command(testenv.Program(t, "go", "golang"), "build", "-buildvcs=false", "-o", folder, pkg)
	cmd.Env = append(os.Environ(), "GOOS=", "GOARCH=")
	output(t, cmd)
	return filepath.Join(folder, filepath.Base(pkg))
}

func output(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	out, err := cmd.Output()
	if exit, ok := err.(*exec.ExitError); ok {
		t.Fatalf("%s: %v\n%s", cmd, err, exit.Stderr)
	} else if err != nil {
		t.Fatal(err)
	}
	return string(out)
}

func content(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}
