// Frameplot sends a file over a noisy link at each frame size, prints how much
// of it arrives, and draws the plot of docs/link.md:
//
//	go run ./tools/frameplot docs/link-frames.svg
package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"image/color"
	"io"
	"log"
	"os"
	"strconv"
	"sync"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/sssc/sssc/channel"
	"github.com/sssc/sssc/internal/endpoint"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link"
	"github.com/sssc/sssc/internal/study/report"
)

const fileSize = 4 << 20

var (
	frames = []int{16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384}
	lines  = []struct {
		name   string
		flip   float64
		colour color.Color
	}{
		{"no errors", 0, report.Grey},
		{"1 flipped bit in 1,000,000", 1e-6, report.Green},
		{"1 flipped bit in 100,000", 1e-5, report.Blue},
		{"1 flipped bit in 10,000", 1e-4, report.Amber},
		{"1 flipped bit in 2,000", 5e-4, report.Red},
	}
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: frameplot OUT.svg")
	}
	p := report.NewPlot("", "frame size, in bytes", "bytes delivered for each 100 on the wire")
	p.X.Scale, p.Legend.Top, p.Legend.Left = plot.LogScale{}, true, true
	p.Legend.Padding, p.Legend.XOffs, p.Legend.YOffs = 4, 8, -4
	p.X.Tick.Marker, p.Y.Tick.Marker = ticksAt(frames...), ticksAt(0, 20, 40, 60, 80, 100)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = report.Pale, report.Pale
	p.Add(grid)

	fmt.Println("flip\tframe\tarrived %\tof the wire %")
	for _, line := range lines {
		var points plotter.XYs
		for _, frame := range frames {
			delivered, wire, err := measure(frame, line.flip)
			if err != nil {
				log.Fatal(err)
			}
			fmt.Printf("%g\t%d\t%.1f\t%.1f\n", line.flip, frame, 100*delivered/fileSize, 100*delivered/wire)
			points = append(points, plotter.XY{X: float64(frame), Y: 100 * delivered / wire})
		}
		curve, dots := keys.Must(plotter.NewLine(points)), report.Dots(points, line.colour)
		curve.Color, curve.Width = line.colour, 1.4
		p.Add(curve, dots)
		p.Legend.Add(line.name, curve, dots)
	}
	p.Y.Min, p.Y.Max = 0, 100
	svg := report.SVG(p, 620, 340, "The share of a link's wire that is delivered, by frame size and bit error rate")
	if err := os.WriteFile(os.Args[1], []byte(svg), 0o666); err != nil {
		log.Fatal(err)
	}
}

func ticksAt(values ...int) (ticks plot.ConstantTicks) {
	for _, v := range values {
		ticks = append(ticks, plot.Tick{Value: float64(v), Label: strconv.Itoa(v)})
	}
	return ticks
}

// measure returns the bytes that arrived, and all that their sender put on the wire.
func measure(frame int, flip float64) (delivered, wire float64, err error) {
	key := keys.Must(keys.Generate(keys.AES, 8))
	thereOut, thereIn := io.Pipe()
	backOut, backIn := io.Pipe()
	there := &counter{Writer: keys.Must(channel.NewWriter(thereIn, channel.Config{Flip: flip, Seed: 1}))}
	back := keys.Must(channel.NewWriter(backIn, channel.Config{Flip: flip, Seed: 2}))

	var sender sync.WaitGroup
	var senderErr error
	sender.Go(func() {
		defer thereIn.Close()
		_, senderErr = link.Run(context.Background(), link.Config{
			Key: key, Frame: frame,
			Wire:  endpoint.Streams(backOut, there, false),
			Plain: endpoint.Streams(bytes.NewReader(make([]byte, fileSize)), io.Discard, true),
		})
	})
	stats, err := link.Run(context.Background(), link.Config{
		Key:   key,
		Wire:  endpoint.Streams(thereOut, back, false),
		Plain: endpoint.Streams(bytes.NewReader(nil), io.Discard, false),
	})
	backIn.Close()
	sender.Wait()
	if err == nil && stats.Verified+stats.Lost != fileSize {
		err = fmt.Errorf("with frames of %d, the totals %+v miss part of the file", frame, stats)
	}
	return float64(stats.Verified), float64(there.bytes), cmp.Or(err, senderErr)
}

type counter struct {
	io.Writer
	bytes int64
}

func (c *counter) Write(p []byte) (int, error) {
	c.bytes += int64(len(p))
	return c.Writer.Write(p)
}
