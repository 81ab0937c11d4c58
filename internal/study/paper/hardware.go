package paper

import "github.com/sssc/sssc/internal/study/hardware"

// The paper gives no measure of suitability. Ours is that the core, once it has
// been placed and routed on a small FPGA, keeps up with gigabit Ethernet.
const suitableMbitPerSecond = 1000

func hardwareFit(_ *lab, c *Claim) error {
	figures, err := hardware.Figures()
	if err == nil {
		judgeHardware(c, figures)
	}
	return err
}

func judgeHardware(c *Claim, figures hardware.Report) {
	c.summarize("no figures for the paper's cipher")
	for _, sbox := range hardware.SBoxes {
		variant := hardware.Paper
		variant.SBox = sbox
		build, ok := figures.Find(variant)
		if !ok {
			c.check(false, "There is no build with the %s S-box for an %s.", sbox, figures.Device)
			continue
		}
		c.check(build.MbitPerSecond() >= suitableMbitPerSecond,
			"With the %s S-box, the core fits an %s in %s logic cells and %d block RAMs, and takes a word a clock at %.1f MHz: %s Mbit/s.",
			sbox, figures.Device, commas(build.LogicCells), build.BlockRAMs, build.MHz, commas(round(build.MbitPerSecond())))
		if variant == hardware.Paper {
			c.summarize("%s cells, %s Mbit/s on a small FPGA", commas(build.LogicCells), commas(round(build.MbitPerSecond())))
		}
	}
	c.note("We take %s Mbit/s on so small a part as suited. These figures are not measured now: Yosys %s and nextpnr %s gave them for the Verilog in hardware/, whose README.md has the method. The core has not run on a board.",
		commas(suitableMbitPerSecond), figures.Yosys, figures.Nextpnr)
	c.Data = figures
}
