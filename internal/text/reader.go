package text

import "io"

// NewReader returns a stream as UTF-8, given its first few bytes in head.
// Unlike [Decode], it undoes only UTF-16 and UTF-32.
func NewReader(head []byte, whole io.Reader) io.Reader {
	if wide := wideEncoding(head); wide != nil {
		return wide.NewDecoder().Reader(whole)
	}
	return whole
}
