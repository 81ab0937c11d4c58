package nist

func planExcursions(*Config) plan { return planOverStates(excursionReach, excursions) }

// excursions (section 2.14) classes the cycles of the walk by how often they visit state.
func excursions(c *cycleCounts, state int) float64 {
	// This is the chance that a cycle reaches the state. It is also the chance that
	// the walk, once there, returns to zero without visiting the state again.
	escape := 1 / float64(2*abs(state))
	var probabilities [visitClasses]float64
	probabilities[0] = 1 - escape
	atLeast := escape
	for k := 1; k < visitClasses-1; k++ {
		probabilities[k] = atLeast * escape
		atLeast *= 1 - escape
	}
	probabilities[visitClasses-1] = atLeast
	return goodnessOfFit(c.classes[state+excursionReach][:], probabilities[:])
}
