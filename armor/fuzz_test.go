package armor

import (
	"bytes"
	"io"
	"slices"
	"testing"
)

// FuzzReader wants any text decoded alike however it is cut, and armor found
// whole after it. Bytes that come one at a time take no fast path.
func FuzzReader(f *testing.F) {
	data := noise(1, 200)
	for _, text := range []string{armored(data[:1], data[1:]), wrappedBase64(data, 76), wrappedBase64(data, 64), wrappedBase64(data, 0)} {
		f.Add([]byte(text), uint8(0))
		f.Add([]byte(savings["in a quoted letter"](text)), uint8(6))
		f.Add([]byte(savings["rewrapped and quoted"](text)), uint8(100))
	}
	f.Fuzz(func(t *testing.T, text []byte, pieceSize uint8) {
		for _, form := range []Form{Armor, Base64} {
			whole := newDecoder(form)
			want := whole.finish(whole.decode(nil, text))
			cut := newDecoder(form)
			var got []byte
			for piece := range slices.Chunk(text, int(pieceSize)+1) {
				got = cut.decode(got, piece)
			}
			got = cut.finish(got)
			if !bytes.Equal(got, want) {
				t.Fatalf("%s: %x in pieces, but %x at once", form, got, want)
			}
		}
		got, err := io.ReadAll(NewReader(bytes.NewReader(slices.Concat(text, []byte(armored(data))))))
		if err != nil || !bytes.HasSuffix(got, data) {
			t.Fatalf("armor after the text: %x, %v", got, err)
		}
		if len(text) > 0 {
			if got := decodeAll(t, armored(text)); !bytes.Equal(got, text) {
				t.Fatalf("the text as data came back as %q", got)
			}
		}
	})
}
