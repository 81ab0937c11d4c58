// Repairplot damages a stream at each error rate, share of parity and frame size,
// and draws how much comes back. It prints the highest rate that cost nothing.
//
//	go run ./tools/repairplot docs/reference/repair.svg
package main

import (
	"bytes"
	"errors"
	"fmt"
	"image/color"
	"io"
	"log"
	"math"
	"os"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/channel"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/study/report"
	"github.com/sssc/sssc/internal/text"
)

const (
	fileSize = 16 << 20

	// The rates run from 10^lowest to 10^highest.
	lowest, highest = -7, -3
	stepsPerDecade  = 8
)

var (
	frames = []int{4096, 1024, 256}
	shares = []struct {
		share  float64
		colour color.Color
	}{{0, report.Grey}, {0.03, report.Red}, {0.1, report.Amber}, {0.3, report.Green}, {1, report.Blue}}
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: repairplot OUT.svg")
	}
	key := keys.Must(sssc.GenerateKey(sssc.AESGCM, nil))
	var panels []*plot.Plot
	fmt.Println("frame\trepair\tsize\twhole up to")
	for i, frame := range frames {
		panel := newPanel(frame, i == 0)
		for _, s := range shares {
			wire := seal(key, &sssc.WriterOptions{FrameSize: frame, Repair: s.share})
			points, whole := sweep(key, wire)
			fmt.Printf("%d\t%.0f%%\t%.3f\t%.1e\n", frame, 100*s.share, float64(len(wire))/fileSize, whole)
			curve := keys.Must(plotter.NewLine(points))
			curve.Color, curve.Width = s.colour, 1.4
			panel.Add(curve)
			if i == len(frames)-1 {
				panel.Legend.Add(label(s.share), curve)
			}
		}
		panels = append(panels, panel)
	}
	svg := report.SVG(report.Panels([][]*plot.Plot{panels}), report.FullWidth, 270, "How much of a file comes back, by bit error rate, share of parity and frame size")
	if err := os.WriteFile(os.Args[1], []byte(svg), 0o666); err != nil {
		log.Fatal(err)
	}
}

func label(share float64) string {
	if share == 0 {
		return "no parity"
	}
	return "--repair " + text.FormatShare(share)
}

func newPanel(frame int, first bool) *plot.Plot {
	p := report.NewPlot(fmt.Sprint("--frame ", frame), "chance that a bit is flipped", "")
	if first {
		p.Y.Label.Text = "% of the file that comes back"
	}
	var rates, shares plot.ConstantTicks
	for exponent := lowest; exponent <= highest; exponent++ {
		rates = append(rates, plot.Tick{Value: math.Pow10(exponent), Label: fmt.Sprint("1e", exponent)})
	}
	for share := 0; share <= 100; share += 25 {
		shares = append(shares, plot.Tick{Value: float64(share), Label: fmt.Sprint(share)})
	}
	p.X.Scale = plot.LogScale{}
	p.X.Tick.Marker, p.Y.Tick.Marker = rates, shares
	p.Y.Min, p.Y.Max = 0, 102
	p.Legend.Left = true
	p.Legend.XOffs, p.Legend.YOffs = 6, 6
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = report.Pale, report.Pale
	p.Add(grid)
	return p
}

func seal(key *sssc.Key, opts *sssc.WriterOptions) []byte {
	var wire bytes.Buffer
	w := keys.Must(sssc.NewWriter(&wire, key, opts))
	keys.Must(w.Write(make([]byte, fileSize)))
	keys.Must(0, w.Close())
	return wire.Bytes()
}

// sweep returns the percentage that comes back at each rate, and the highest rate
// up to which all did.
func sweep(key *sssc.Key, wire []byte) (points plotter.XYs, whole float64) {
	failed := false
	for step := lowest * stepsPerDecade; step <= highest*stepsPerDecade; step++ {
		rate := math.Pow(10, float64(step)/stepsPerDecade)
		var damaged bytes.Buffer
		line := keys.Must(channel.NewWriter(&damaged, channel.Config{Flip: rate, Seed: 1}))
		keys.Must(line.Write(wire))
		keys.Must(0, line.Close())
		n, err := io.Copy(io.Discard, keys.Must(sssc.NewReader(&damaged, key, nil)))
		if err != nil && !errors.Is(err, sssc.ErrDamaged) && !errors.Is(err, sssc.ErrNoStream) {
			log.Fatal(err)
		}
		failed = failed || err != nil
		if !failed {
			whole = rate
		}
		points = append(points, plotter.XY{X: rate, Y: 100 * float64(n) / fileSize})
	}
	return points, whole
}
