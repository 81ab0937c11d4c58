package sssc_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/sssc/sssc"
)

func Example() {
	key, err := sssc.GenerateKey(sssc.AESGCM, nil)
	if err != nil {
		log.Fatal(err)
	}

	var wire bytes.Buffer
	w, err := sssc.NewWriter(&wire, key, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Fprintln(w, "Hello over a noisy line.")
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}

	r, err := sssc.NewReader(&wire, key, nil)
	if err != nil {
		log.Fatal(err)
	}
	if _, err := io.Copy(os.Stdout, r); err != nil {
		log.Fatal(err)
	}
	// Output: Hello over a noisy line.
}

// A byte goes missing on the way. The frame that held it is reported, the others
// arrive, and the stream does not end as a whole one would.
func Example_damage() {
	key, _ := sssc.GenerateKey(sssc.AESGCM, nil)
	var wire bytes.Buffer
	w, _ := sssc.NewWriter(&wire, key, nil)
	var starts []int
	for _, reading := range []string{"12:00 4.1 bar", "12:01 4.2 bar", "12:02 4.4 bar"} {
		starts = append(starts, wire.Len())
		fmt.Fprintln(w, reading)
		w.Flush() // a frame for each reading
	}
	w.Close()

	sent := wire.Bytes()
	received := append(sent[:starts[1]+3], sent[starts[1]+4:]...)

	r, _ := sssc.NewReader(bytes.NewReader(received), key, &sssc.ReaderOptions{
		OnEvent: func(e sssc.Event) { fmt.Printf("[%v]\n", e) },
	})
	_, err := io.Copy(os.Stdout, r)
	fmt.Println(errors.Is(err, sssc.ErrDamaged), r.Stats().Verified)
	// Output:
	// 12:00 4.1 bar
	// [lost 14 bytes at offset 14]
	// 12:02 4.4 bar
	// true 28
}

// A live reader gets each message when the writer flushes.
func ExampleWriter_Flush() {
	key, _ := sssc.GenerateKey(sssc.AESGCM, nil)
	var line bytes.Buffer
	w, _ := sssc.NewWriter(&line, key, nil)
	r, _ := sssc.NewReader(&line, key, nil)

	io.WriteString(w, "ping")
	w.Flush()

	message := make([]byte, 100)
	n, _ := r.Read(message)
	fmt.Printf("%s\n", message[:n])
	// Output: ping
}

func ExampleParseKey() {
	key, _ := sssc.GenerateKey(sssc.AESGCM, &sssc.KeyOptions{Unit: 1})
	file := key.Encode() // store it with mode 0600

	key, err := sssc.ParseKey(file)
	fmt.Println(key, err)
	// Output: aes-gcm key, unit 1 <nil>
}

// With parity, the same fault costs nothing. A Reader needs no option to repair.
func Example_repair() {
	key, _ := sssc.GenerateKey(sssc.AESGCM, nil)
	readings := strings.Repeat("12:00 4.1 bar\n", 10000)
	var wire bytes.Buffer
	w, _ := sssc.NewWriter(&wire, key, &sssc.WriterOptions{Repair: 0.1})
	io.WriteString(w, readings)
	w.Close()

	sent := wire.Bytes()
	received := append(sent[:50000], sent[50001:]...)

	r, _ := sssc.NewReader(bytes.NewReader(received), key, &sssc.ReaderOptions{
		OnEvent: func(e sssc.Event) { fmt.Println(e) },
	})
	got, err := io.ReadAll(r)
	fmt.Println(string(got) == readings, err, r.Stats().Repaired)
	// Output:
	// repaired 4096 bytes at offset 49152
	// true <nil> 4096
}

// archive/zip reads one member of a damaged, encrypted archive. Only that member
// and the directory are decrypted, and repaired where they need it.
func ExampleReaderAt() {
	key, _ := sssc.GenerateKey(sssc.AESGCM, nil)
	var stored bytes.Buffer
	w, _ := sssc.NewWriter(&stored, key, &sssc.WriterOptions{Repair: 0.1})
	archive := zip.NewWriter(w)
	for day := 1; day <= 31; day++ {
		member, _ := archive.CreateHeader(&zip.FileHeader{Name: fmt.Sprintf("day%d.log", day)})
		member.Write(bytes.Repeat(fmt.Appendf(nil, "day %d: all is well\n", day), 500))
	}
	archive.Close()
	w.Close()

	file := stored.Bytes()
	clear(file[150000:158000]) // bad sectors, within day 16

	plaintext, err := sssc.NewReaderAt(bytes.NewReader(file), int64(len(file)), key)
	if err != nil {
		log.Fatal(err)
	}
	size, err := plaintext.Size()
	if err != nil {
		log.Fatal(err)
	}
	members, err := zip.NewReader(plaintext, size)
	if err != nil {
		log.Fatal(err)
	}
	member, _ := members.Open("day16.log")
	text, err := io.ReadAll(member) // which checks the member's CRC
	fmt.Printf("%s%d bytes, %v\n", text[:20], len(text), err)
	// Output:
	// day 16: all is well
	// 10000 bytes, <nil>
}

// Neither copy is whole, and the stream has no parity. Together they hold all of it.
func ExampleGather() {
	key, _ := sssc.GenerateKey(sssc.AESGCM, nil)
	var wire bytes.Buffer
	w, _ := sssc.NewWriter(&wire, key, nil)
	w.Write(make([]byte, 100000))
	w.Close()

	var copies []*io.SectionReader
	for _, fault := range []int{10000, 70000} {
		damaged := bytes.Clone(wire.Bytes())
		damaged[fault] ^= 1
		copies = append(copies, io.NewSectionReader(bytes.NewReader(damaged), 0, int64(len(damaged))))
	}

	streams, err := sssc.Gather(copies, key, nil)
	if err != nil {
		log.Fatal(err)
	}
	r, _ := streams[0].NewReader(nil)
	fmt.Println(io.Copy(io.Discard, r))
	// Output: 100000 <nil>
}
