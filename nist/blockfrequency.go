package nist

func planBlockFrequency(c *Config) plan {
	block := c.Parameters.BlockFrequency
	return plan{
		minBits:      max(MinBits, block),
		newEvaluator: stateless(func(s *sequence) float64 { return blockFrequency(s, block) }),
	}
}

// blockFrequency (section 2.2) compares the numbers of ones and zeros in each block.
func blockFrequency(s *sequence, block int) float64 {
	blocks := s.n / block
	var squares int64
	for i := range blocks {
		excess := int64(2*s.ones(i*block, block) - block)
		squares += excess * excess
	}
	return chiSquareTail(float64(squares)/float64(block), blocks)
}
