package frame

// SequenceAt returns a Sequence that no test could wait to reach.
func SequenceAt(p Position) Sequence { return Sequence{next: p} }
