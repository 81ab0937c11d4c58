package paper

import (
	"cmp"
	"fmt"

	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/wlh"
)

// The paper's N and M.
const (
	paperMaps     = 6
	paperKeyWords = 4
)

// A Variant is the WLH that the experiments study. The zero value is the paper's.
type Variant struct {
	// Maps is N. Zero means 6.
	Maps int `json:"maps"`
	// KeyWords is M. Zero means DefaultKeyWords(N).
	KeyWords int `json:"key_words"`
	// SBox, if set, is the only S-box studied. Otherwise the inverse one is,
	// and all three of the paper's where a claim is about the choice.
	SBox *wlh.SBox `json:"-"`
	// SBoxName is what the user called SBox, as in random:SEED.
	SBoxName string `json:"sbox,omitempty"`
}

// DefaultKeyWords returns the M that goes with N unless another is asked for.
// It follows the paper's two sizes, which have M=2 at N=4 and M=4 at N=6.
func DefaultKeyWords(maps int) int { return min(max(maps-2, 2), paperKeyWords) }

// complete fills in the defaults, and refuses a cipher that does not exist.
func (v Variant) complete() (Variant, error) {
	v.Maps = cmp.Or(v.Maps, paperMaps)
	v.KeyWords = cmp.Or(v.KeyWords, DefaultKeyWords(v.Maps))
	if v.Maps < wlh.MinMaps || v.Maps > wlh.MaxMaps {
		return v, fmt.Errorf("WLH has %d to %d maps, not %d", wlh.MinMaps, wlh.MaxMaps, v.Maps)
	}
	if v.KeyWords < 2 || v.KeyWords > v.Maps+2 {
		return v, fmt.Errorf("with %d maps a WLH key has 2 to %d words, not %d", v.Maps, v.Maps+2, v.KeyWords)
	}
	return v, nil
}

// Chosen reports whether v is anything but the paper's cipher with its three S-boxes.
func (v Variant) Chosen() bool {
	return v.Maps != paperMaps || v.KeyWords != paperKeyWords || v.SBox != nil
}

func (v Variant) String() string {
	if v.SBox == nil {
		return fmt.Sprintf("N=%d, M=%d", v.Maps, v.KeyWords)
	}
	return fmt.Sprintf("N=%d, M=%d, the %s S-box", v.Maps, v.KeyWords, text.Quote(v.SBoxName))
}

func (v Variant) keySize() int { return 4 * v.KeyWords }

func (v Variant) ivSize() int { return 8 * v.Maps }

// config returns the cipher, for an experiment that takes one S-box.
func (v Variant) config() wlh.Config { return v.with(cmp.Or(v.SBox, wlh.InverseSBox())) }

// with returns the cipher under one of its S-boxes.
func (v Variant) with(sbox *wlh.SBox) wlh.Config { return wlh.Config{Maps: v.Maps, SBox: sbox} }

type namedSBox struct {
	name  string
	table *wlh.SBox
}

// sboxes returns the chosen S-box, or else the three of Eq. 22b to 22d.
func (v Variant) sboxes(seed uint64) []namedSBox {
	if v.SBox != nil {
		return []namedSBox{{text.Quote(v.SBoxName), v.SBox}}
	}
	return []namedSBox{
		{"inverse", wlh.InverseSBox()},
		{"random", randomSBox(seed)},
		{"quadratic", wlh.QuadraticSBox()},
	}
}

// randomSBox is the one that sssc calls random:SEED.
func randomSBox(seed uint64) *wlh.SBox { return wlh.RandomSBox(fmt.Sprint(seed)) }

// The functions below say why a claim does not apply to a variant. They return
// "" if it does.

func aboutTheModels(v Variant) string {
	if v.Chosen() {
		return "It is about the models of Section II, on which a variant of WLH has no bearing."
	}
	return ""
}

func onlyAtSixMaps(v Variant) string {
	if v.Maps != paperMaps {
		return fmt.Sprintf("The paper makes it for N=%d only.", paperMaps)
	}
	return ""
}

func onlyWithTheQuadraticSBox(v Variant) string {
	if v.SBox != nil && *v.SBox != *wlh.QuadraticSBox() {
		return "The paper makes it for the quadratic S-box only."
	}
	return ""
}

func onlyWithAPermutation(v Variant) string {
	if !v.config().SBox.IsPermutation() {
		return "The experiment runs a map backward, and this S-box is no permutation. See the claim sboxes for what it leaks."
	}
	return ""
}
