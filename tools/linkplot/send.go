//go:build unix

package main

// What named files cost: sssc send beside sssc link, and beside ZMODEM on small files.

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sssc/sssc/internal/testutil/linesim"
)

const (
	smallFiles    = 500
	smallFileSize = 200

	// smallFilesLimit is far more than a round trip or two for each file takes.
	smallFilesLimit = 20 * time.Minute
)

// send runs sssc send and sssc receive with flags.
func send(sssc, key string, flags, names []string) *setting {
	return &setting{tool: toolSSSC, name: "send", wiring: opensPortAndFiles, command: func(end linesim.End, port string) []string {
		wire := append([]string{"-k", key, "--wire", "serial:" + port}, flags...)
		if end == receiver {
			return slices.Concat([]string{sssc, "receive"}, wire, []string{"."})
		}
		return slices.Concat([]string{sssc, "send"}, wire, names)
	}}
}

// compareSend prints both comparisons. They run side by side, since ZMODEM takes minutes.
func compareSend(ctx context.Context, w io.Writer, sssc, key string, opts options) error {
	var small strings.Builder
	var smallErr error
	var running sync.WaitGroup
	running.Go(func() { smallErr = compareSmallFiles(ctx, &small, sssc, key) })
	largeErr := compareLargeFile(ctx, w, sssc, key, opts)
	running.Wait()
	fmt.Fprint(w, "\n", &small)
	return errors.Join(largeErr, smallErr)
}

func compareLargeFile(ctx context.Context, w io.Writer, sssc, key string, opts options) error {
	var rows []row
	for _, line := range linesim.Presets() {
		var flags []string
		if line.HalfDuplex {
			flags = []string{"--half-duplex"}
		}
		named := send(sssc, key, flags, []string{fileName})
		rows = append(rows, row{label: line.Name, line: line, ours: named, peers: []*setting{link(sssc, key, "", flags)}})
	}
	if err := measure(ctx, rows, opts); err != nil {
		return err
	}
	fmt.Fprintln(w, "| line | `send` | `link` | ratio of the medians |")
	fmt.Fprintln(w, "|---|--:|--:|--:|")
	for _, r := range rows {
		bare := r.peers[0]
		fmt.Fprintf(w, "| %s | %s | %s | %.3f |\n", r.label, r.ours.summary(), bare.summary(), r.ours.median()/bare.median())
	}
	return nil
}

func compareSmallFiles(ctx context.Context, w io.Writer, sssc, key string) error {
	files := map[string][]byte{}
	for i := range smallFiles {
		files[fmt.Sprintf("file-%03d", i)] = randomContent(uint64(i), smallFileSize)
	}
	names := slices.Sorted(maps.Keys(files))
	line := linesim.Config{Delay: 100 * time.Millisecond}
	for _, s := range []*setting{send(sssc, key, nil, names), zmodemOf("", names)} {
		took, err := copyFiles(ctx, line, s, files, smallFilesLimit)
		if err != nil {
			return fmt.Errorf("%s: %w", s.tool, err)
		}
		fmt.Fprintf(w, "%s takes %.1f s over %d files of %d bytes.\n", s.tool, took.Seconds(), smallFiles, smallFileSize)
	}
	return nil
}
