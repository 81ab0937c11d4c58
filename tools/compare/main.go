// Compare times whole commands on one file in memory: sssc beside age and openssl
// enc; with -archive, the archive form beside age; or with -par2, beside age and par2
// on damaged files. It prints Markdown tables.
//
//	go run ./tools/compare -plot docs/reference/performance.svg
//	go run ./tools/compare -archive
//	go run ./tools/compare -par2
//
// It needs those programs, and memory for eight times the file. -archive needs it for
// 3.3 times the size that -large gives. For -par2 use par2cmdline-turbo, or give the
// far slower par2cmdline -size 128MiB.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/sssc/sssc/internal/text"
)

// A workshop is the programs and the files of one run.
type workshop struct {
	sssc, identity string
	programs, data string // folders
	size           int64
}

func main() {
	log.SetFlags(0)
	size := flag.String("size", "512MiB", "the file's `size`")
	rounds := flag.Int("rounds", 9, "how many times to run each command; the median counts")
	folder := flag.String("dir", "/dev/shm", "a `folder` that is kept in memory")
	plotPath := flag.String("plot", "", "also write a plot as SVG, to this `file`")
	only := flag.String("only", "", "time only the rows whose names hold this `text`")
	par2 := flag.Bool("par2", false, "compare repair with par2's")
	archive := flag.Bool("archive", false, "time the archive form, from file to file")
	large := flag.String("large", "5GiB", "with -archive, a second `size` to run once, or 0")
	flag.Parse()
	bytes, err := text.ParseSize(*size)
	if err != nil || bytes < 16<<20 || *rounds < 1 {
		log.Fatal("-size must be a size of 16MiB or more, and -rounds 1 or more")
	}
	largeBytes, err := text.ParseSize(*large)
	if err != nil {
		log.Fatal("-large: ", err)
	}
	err = inWorkshop(*folder, bytes, func(w *workshop) error {
		if *archive {
			return w.compareArchive(*rounds, largeBytes)
		}
		if *par2 {
			return w.compareRepair()
		}
		return w.compareSpeed(*rounds, *only, *plotPath)
	})
	if err != nil {
		log.Fatal(err)
	}
}

// inWorkshop builds sssc, makes age's key, and clears up after the work.
func inWorkshop(folder string, size int64, work func(*workshop) error) error {
	if err := need("age", "age-keygen"); err != nil {
		return err
	}
	// The programs get a folder of their own, since one in memory may be mounted noexec.
	programs, err := os.MkdirTemp("", "sssc-compare")
	if err != nil {
		return err
	}
	defer os.RemoveAll(programs)
	data, err := os.MkdirTemp(folder, "sssc-compare")
	if err != nil {
		return fmt.Errorf("%w; name another folder with -dir", err)
	}
	defer os.RemoveAll(data)

	w := &workshop{filepath.Join(programs, "sssc"), filepath.Join(programs, "age.key"), programs, data, size}
	if err := cmp.Or(run(nil, "go", "build", "-o", w.sssc, "github.com/sssc/sssc/cmd/sssc"), run(nil, "age-keygen", "-o", w.identity)); err != nil {
		return err
	}
	return work(w)
}

// newKey makes a key file, and returns its path.
func (w *workshop) newKey(cipher, unit string) (string, error) {
	path := filepath.Join(w.programs, cipher+unit+".key")
	return path, run(nil, w.sssc, "keygen", "--cipher", cipher, "--unit", unit, "-o", path)
}
