package archive_test

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"strings"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/archive"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// inputs presents files in memory as inputs. For a file on disk, use
// io.NewSectionReader(file, 0, size).
func inputs(files ...[]byte) []*io.SectionReader {
	var sections []*io.SectionReader
	for _, file := range files {
		sections = append(sections, io.NewSectionReader(bytes.NewReader(file), 0, int64(len(file))))
	}
	return sections
}

// store returns the archive of a stream. A real stream would be a sealed one.
func store(stream string) []byte {
	var file bytes.Buffer
	w, err := archive.NewWriter(&file, nil)
	check(err)
	defer w.Discard()
	_, err = io.WriteString(w, stream)
	check(err)
	check(w.Close())
	return file.Bytes()
}

// Encrypt into an archive, lose the start of the file, and decrypt all of it.
func Example() {
	key, err := sssc.GenerateKey(sssc.AESGCM, nil)
	check(err)
	plaintext := bytes.Repeat([]byte("All of this must last. "), 50_000)

	var file bytes.Buffer
	blocks, err := archive.NewWriter(&file, nil)
	check(err)
	defer blocks.Discard()
	w, err := sssc.NewWriter(blocks, key, nil)
	check(err)
	_, err = w.Write(plaintext)
	check(err)
	check(w.Close())
	check(blocks.Close())
	fmt.Println("survives a burst of", blocks.Report().Margin, "bytes")

	a, err := archive.Open(inputs(file.Bytes()[100_000:]), nil)
	check(err)
	defer a.Close()
	r, err := sssc.NewReader(a.NewReader(), key, &sssc.ReaderOptions{Stored: true})
	check(err)
	decrypted, err := io.ReadAll(r)
	check(err)
	fmt.Println("whole:", bytes.Equal(decrypted, plaintext))
	// Output:
	// survives a burst of 118785 bytes
	// whole: true
}

func ExampleArchive_Check() {
	file := store(strings.Repeat("x", 500_000))
	file[10_000] ^= 1

	a, err := archive.Open(inputs(file), nil)
	check(err)
	defer a.Close()
	report, err := a.Check()
	check(err)
	fmt.Println(report.State, "with a margin of", report.Margin, "bytes")
	for damage := range a.Damage() {
		fmt.Printf("%+v\n", damage)
	}
	// Output:
	// repairable with a margin of 45057 bytes
	// {Offset:8064 Length:4032 Repaired:true}
}

// Two copies, each beyond repair, give back the original.
func ExampleArchive_Heal() {
	original := store(strings.Repeat("x", 500_000))

	a, err := archive.Open(inputs(original[260_000:], original[:250_000]), nil)
	check(err)
	defer a.Close()
	var healed bytes.Buffer
	_, err = a.Heal(&healed)
	check(err)
	fmt.Println(bytes.Equal(healed.Bytes(), original))
	// Output: true
}

func ExampleFind() {
	image := bytes.Join([][]byte{store("one"), store("two")}, []byte("what is left of a file system"))

	archives, err := archive.Find(inputs(image), nil)
	check(err)
	for _, a := range archives {
		stream, err := io.ReadAll(a.NewReader())
		check(err)
		check(a.Close())
		fmt.Printf("%s\n", stream)
	}
	// Output:
	// one
	// two
}

func ExamplePipeReader() {
	r := archive.NewPipeReader(bytes.NewReader(store("through a pipe")))
	stream, err := io.ReadAll(r)
	check(err)
	fmt.Printf("%s, damage: %v\n", stream, r.Damage())
	// Output: through a pipe, damage: <nil>
}
