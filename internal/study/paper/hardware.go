package paper

import (
	"slices"

	"github.com/sssc/sssc/internal/study/hardware"
	"github.com/sssc/sssc/internal/study/sbox"
)

// The paper gives no measure of suitability. Ours is that the core, once it has
// been placed and routed on a small FPGA, keeps up with gigabit Ethernet.
const suitableMbitPerSecond = 1000

func hardwareFit(l *lab, c *Claim) error {
	figures, err := hardware.Figures()
	if err != nil {
		return err
	}
	judgeHardware(c, l.variant, figures)
	return nil
}

// coresOf returns the builds of the core that would make up a variant.
func coresOf(v Variant) (cores []hardware.Variant) {
	for _, name := range hardware.SBoxes {
		// Compare the tables, for a user may give one of them under another name.
		if v.SBox == nil || *v.SBox == *must(sbox.Named(name)) {
			cores = append(cores, hardware.Variant{Maps: v.Maps, KeyWords: v.KeyWords, Unit: 32, SBox: name})
		}
	}
	return cores
}

func judgeHardware(c *Claim, v Variant, figures hardware.Report) {
	cores := coresOf(v)
	built := func(core hardware.Variant) bool {
		_, ok := figures.Find(core)
		return ok
	}
	if !slices.ContainsFunc(cores, built) {
		c.doesNotApply("The verdict rests on stored synthesis figures, and there are none for this variant. hardware/README.md lists those that were built.")
		return
	}
	c.summarize("no figures with the %s S-box", cores[0].SBox)
	for i, variant := range cores {
		build, ok := figures.Find(variant)
		if !ok {
			c.check(false, "There is no build with the %s S-box for an %s.", variant.SBox, figures.Device)
			continue
		}
		c.check(build.MbitPerSecond() >= suitableMbitPerSecond,
			"With the %s S-box, the core fits an %s in %s logic cells and %d block RAMs, and takes a word a clock at %.1f MHz: %s Mbit/s.",
			variant.SBox, figures.Device, commas(build.LogicCells), build.BlockRAMs, build.MHz, commas(round(build.MbitPerSecond())))
		if i == 0 {
			c.summarize("%s cells, %s Mbit/s on a small FPGA", commas(build.LogicCells), commas(round(build.MbitPerSecond())))
		}
	}
	c.note("We take %s Mbit/s on so small a part as suited. These figures are not measured now: Yosys %s and nextpnr %s gave them for the Verilog in hardware/, whose README.md has the method. The core has not run on a board.",
		commas(suitableMbitPerSecond), figures.Yosys, figures.Nextpnr)
	c.Data = figures
}
