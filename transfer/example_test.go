package transfer_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/oneway"
	"github.com/sssc/sssc/transfer"
)

// A file crosses UDP one way. On a link, give a link.Conn to Batch.Send and Folder.Receive.
func Example() {
	key, _ := sssc.GenerateKey(sssc.AESGCM, nil)
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	inbox, _ := os.MkdirTemp("", "inbox")
	defer os.RemoveAll(inbox)

	// Each run of a sender is a new stream, so the receiver follows them.
	incoming, err := oneway.Receive(ctx, "udp-listen://127.0.0.1:0", key, &sssc.ReaderOptions{Follow: true})
	if err != nil {
		log.Fatal(err)
	}
	defer incoming.Close()

	opts := &transfer.OneWayOptions{Repair: 0.2}
	address := strings.Replace(incoming.Address(), "udp-listen:", "udp:", 1)
	outgoing, err := oneway.Send(ctx, address, 0, key, &sssc.WriterOptions{FrameSize: opts.RecordSize()})
	if err != nil {
		log.Fatal(err)
	}
	defer outgoing.Close()
	sender, err := transfer.NewOneWaySender(outgoing, opts)
	if err != nil {
		log.Fatal(err)
	}
	defer sender.Close()
	batch, err := transfer.NewBatch(ctx, []string{"example_test.go"}, nil)
	if err != nil {
		log.Fatal(err)
	}
	if err := sender.Send(ctx, batch); err != nil {
		log.Fatal(err)
	}

	folder, err := transfer.OpenFolder(inbox, &transfer.FolderOptions{
		OnEvent: func(e transfer.Event) { fmt.Println(e.Kind, e.Name) },
	})
	if err != nil {
		log.Fatal(err)
	}
	defer folder.Close()
	if err := folder.ReceiveOneWay(ctx, incoming, nil); err != nil {
		log.Fatal(err)
	}
	// Output: file example_test.go
}
