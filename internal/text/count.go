package text

// Counted writes n and a noun, which gains an s unless n is 1.
func Counted[T int | int64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return FormatCount(int64(n)) + " " + noun
}
