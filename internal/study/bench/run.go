package bench

import (
	"math/rand/v2"
	"runtime"
	"time"
)

// A Report is one run.
type Report struct {
	Platform string   `json:"platform"`
	Cores    int      `json:"cores"` // that the sealed format may use; the rest runs on one
	Results  []Result `json:"results"`
	Peers    []Peer   `json:"peers"` // Go's AES-CTR comes first
	Notes    []string `json:"notes"` // why a peer is missing
}

// A Speed counts bytes of plaintext, not of the wire.
type Speed struct {
	MBPerSecond float64 `json:"mb_per_s"`
	Ratio       float64 `json:"ratio_to_ctr"`
}

// A Result is a case, measured.
type Result struct {
	Case
	Kernel string `json:"kernel"`
	Speed
}

// A Peer is another program's cipher, encrypting.
type Peer struct {
	Name string `json:"name"`
	Speed
}

// Options say how long a run takes.
type Options struct {
	Quick    bool   // one short round, and no OpenSSL
	Progress func() // if set, is called Steps times
}

var opensslPeers = []struct{ name, cipher string }{
	{"OpenSSL AES-128-CFB8", "aes-128-cfb8"},
	{"OpenSSL AES-128-CFB1", "aes-128-cfb1"},
}

// effort returns the number of rounds, the least time of a sample, and the length of a sealed stream at unit 8.
func (o Options) effort() (rounds int, sample time.Duration, streamSize int) {
	if o.Quick {
		return 1, 2 * time.Millisecond, 256 << 10
	}
	return 4, 25 * time.Millisecond, 32 << 20
}

// Steps returns the number of samples in a run.
func (o Options) Steps() int {
	rounds, _, _ := o.effort()
	return rounds * len(cases())
}

// Run measures every case, and the peers.
func Run(o Options) (*Report, error) {
	rounds, sample, streamSize := o.effort()
	plaintext := make([]byte, streamSize)
	rand.NewChaCha8([32]byte{}).Read(plaintext)
	baseline, err := goCTR()
	if err != nil {
		return nil, err
	}
	r := &Report{
		Platform: runtime.GOOS + "/" + runtime.GOARCH,
		Cores:    runtime.GOMAXPROCS(0),
		Peers:    []Peer{{Name: "Go AES-128-CTR"}},
		Notes:    []string{},
	}
	for _, c := range cases() {
		r.Results = append(r.Results, Result{Case: c})
	}
	for range rounds {
		for i := range r.Results {
			if err := r.Results[i].sample(plaintext, sample); err != nil {
				return nil, err
			}
			if err := r.Peers[0].keepBest(baseline, sample/4); err != nil {
				return nil, err
			}
			if o.Progress != nil {
				o.Progress()
			}
		}
	}
	if !o.Quick {
		r.addOpenSSL()
	}
	ctr := r.Peers[0].MBPerSecond
	for i := range r.Results {
		r.Results[i].Ratio = r.Results[i].MBPerSecond / ctr
	}
	for i := range r.Peers {
		r.Peers[i].Ratio = r.Peers[i].MBPerSecond / ctr
	}
	return r, nil
}

// sample times one piece of work. It sets the work up afresh, so that only one
// sealed stream is in memory at a time.
func (r *Result) sample(plaintext []byte, least time.Duration) error {
	w, err := r.prepare(plaintext)
	if err != nil {
		return err
	}
	return r.keepBest(w, least)
}

// prepare returns the case's work, and notes which kernel does it.
func (r *Result) prepare(plaintext []byte) (work, error) {
	if r.Cipher == gcm {
		r.Kernel = "stdlib"
		return r.sealedWork(plaintext)
	}
	stream, err := r.stream()
	if err != nil {
		return nil, err
	}
	r.Kernel = stream.Kernel()
	if r.Format == sealed {
		// Unit 1 runs the cipher eight times as often, so it gets an eighth of the data.
		return r.sealedWork(plaintext[:len(plaintext)/8*min(r.Unit, 8)])
	}
	return streamWork(stream, callSize), nil
}

func (s *Speed) keepBest(w work, least time.Duration) error {
	speed, err := w.speed(least)
	s.MBPerSecond = max(s.MBPerSecond, speed)
	return err
}

func (r *Report) addOpenSSL() {
	for _, peer := range opensslPeers {
		speed, err := opensslSpeed(peer.cipher)
		if err != nil {
			r.Notes = append(r.Notes, peer.name+" was not measured: "+err.Error())
			continue
		}
		r.Peers = append(r.Peers, Peer{peer.name, Speed{MBPerSecond: speed}})
	}
}
