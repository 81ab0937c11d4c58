package nist

import "math"

func planExcursionsVariant(*Config) plan { return planOverStates(variantReach, excursionsVariant) }

// excursionsVariant (section 2.15) compares the visits to state with the number of cycles.
func excursionsVariant(c *cycleCounts, state int) float64 {
	excess := c.visits[state+variantReach] - c.cycles
	return normalTails(float64(excess) / math.Sqrt(float64(c.cycles)*float64(4*abs(state)-2)))
}
