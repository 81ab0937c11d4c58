package armor

import (
	"bufio"
	"io"

	"github.com/sssc/sssc"
)

// Extract writes the bytes of the armor and the base64 in src that may belong to a
// stream of the key. It is for [sssc.Gather], which reads binary alone.
//
// It passes quickly over what is no text, so src may be the image of a disk. Pages of
// armor that are out of order are put in order. Base64 counts only if src begins with
// it, or if a frame verifies in it.
func Extract(dst io.Writer, src io.Reader, key *sssc.Key) error {
	newProbe, err := newProbeMaker(key)
	if err != nil {
		return err
	}
	buffered := bufio.NewReaderSize(src, readSize)
	start, err := buffered.Peek(readSize)
	if err != nil && err != io.EOF {
		return err
	}
	var printed pages
	mixed := newMixedDecoder(newProbe, key)
	mixed.dropsBinary = true
	mixed.beginAsText(newDecoder(formByLooks(start)), 0, 0)
	mixed.lines.onLine = printed.addLine

	n, err := io.Copy(dst, newReader(buffered, mixed, 0))
	reordered := printed.reordered()
	if err != nil || reordered == nil {
		return err
	}
	// The lines are added once more, in their new order. A frame that is there twice does no harm.
	_, err = dst.Write(append(make([]byte, modulo(-int(n%wordSize), wordSize)), reordered...))
	return err
}

// formByLooks returns Base64 if a good part of the text is that, and otherwise Armor. A
// part of a stream may hold no whole frame, nor any copy of its wrapped key.
func formByLooks(text []byte) Form {
	decoder := newDecoder(Base64)
	if len(decoder.finish(decoder.decode(nil, text))) > len(text)/leastShare {
		return Base64
	}
	return Armor
}
