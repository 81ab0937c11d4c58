package paper

import (
	"crypto/aes"
	"crypto/cipher"

	"github.com/sssc/sssc/aescfb"
	"github.com/sssc/sssc/internal/feedback"
	"github.com/sssc/sssc/internal/study/bench"
	"github.com/sssc/sssc/wlh"
)

// A Race is WLH beside the mode of AES-128 that has as much room to work in parallel.
type Race struct {
	Direction string  `json:"direction"`
	Kernel    string  `json:"kernel"`
	WLH       float64 `json:"wlh_mb_per_s"`
	Mode      string  `json:"aes_mode"`
	AES       float64 `json:"aes_mb_per_s"`
}

// similarSpeed is the least share of AES's speed that counts as about the same.
const similarSpeed = 0.5

func (r Race) ratio() float64 { return r.WLH / r.AES }

func speed(l *lab, c *Claim) error {
	random := l.source("speed")
	key, iv := random.bytes(l.variant.keySize()), random.bytes(l.variant.ivSize())
	aesKey, config := random.bytes(16), l.variant.config()
	race := func(direction string, ours cipher.Stream, mode string, theirs cipher.Stream) Race {
		r := Race{Direction: direction, Kernel: ours.(*feedback.Stream).Kernel(), Mode: mode}
		// Taking turns, and the best of each, keeps other work on the machine out of the ratio.
		for range 5 {
			r.WLH = max(r.WLH, bench.StreamSpeed(ours, l.size.speedRound))
			r.AES = max(r.AES, bench.StreamSpeed(theirs, l.size.speedRound))
		}
		return r
	}
	judgeSpeed(c,
		race("encrypts", must(wlh.NewEncrypter(key, iv, config)), "CFB", must(aescfb.NewEncrypter(aesKey, iv[:aes.BlockSize], aescfb.Config{}))),
		race("decrypts", must(wlh.NewDecrypter(key, iv, config)), "CTR", cipher.NewCTR(must(aes.NewCipher(aesKey)), iv[:aes.BlockSize])))
	return nil
}

func judgeSpeed(c *Claim, encrypting, decrypting Race) {
	for _, r := range []Race{encrypting, decrypting} {
		c.check(r.ratio() >= similarSpeed, "WLH %s %s MB/s on its %s kernel: %.2f times AES-%s, at %s MB/s.",
			r.Direction, commas(int(r.WLH)), r.Kernel, r.ratio(), r.Mode, commas(int(r.AES)))
	}
	c.note("This is one core of this machine. Feedback holds back both WLH's encryption and CFB's, and neither its decryption nor CTR. We take %.1f times AES or more as about as fast. Most CPUs now have instructions for AES, which they lacked in 2005. For both ciphers on tables, as then, set GODEBUG=cpu.aes=off and SSSC_KERNEL=generic.", similarSpeed)
	c.summarize("encrypts %.2f×, decrypts %.2f× AES", encrypting.ratio(), decrypting.ratio())
	c.Data = []Race{encrypting, decrypting}
}
