package sssc_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/sssc/sssc"
)

func Example() {
	key, err := sssc.GenerateKey(sssc.AES, nil)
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
	key, _ := sssc.GenerateKey(sssc.AES, nil)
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
	key, _ := sssc.GenerateKey(sssc.AES, nil)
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
	key, _ := sssc.GenerateKey(sssc.AES, &sssc.KeyOptions{Unit: 1})
	file := key.Encode() // store it with mode 0600

	key, err := sssc.ParseKey(file)
	fmt.Println(key, err)
	// Output: aes key, unit 1 <nil>
}
