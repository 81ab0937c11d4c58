package tape

// A View is a stretch of wire beside its decryption, addressed by position.
type View struct {
	wire, plaintext []byte
	start           int64
}

// Start returns the position of the first byte.
func (v View) Start() int64 { return v.start }

// Ready returns the position after the last byte.
func (v View) Ready() int64 { return v.start + int64(len(v.plaintext)) }

// Wire returns a range of ciphertext.
func (v View) Wire(from, to int64) []byte { return v.wire[from-v.start : to-v.start : to-v.start] }

// Plaintext returns the decryption of a range.
func (v View) Plaintext(from, to int64) []byte {
	return v.plaintext[from-v.start : to-v.start : to-v.start]
}
