package report

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"math"

	"github.com/sssc/sssc/internal/study/bitfile"
	"github.com/sssc/sssc/nist"
)

type jsonHead struct {
	Verdict         *string        `json:"verdict"`
	Bits            int            `json:"bits"`
	Sequences       int            `json:"sequences"`
	Edition         nist.Edition   `json:"edition"`
	Format          bitfile.Format `json:"format"`
	ReadAs          string         `json:"read_as"`
	LeftoverBits    int            `json:"leftover_bits"`
	Stopped         bool           `json:"stopped"`
	Score           *float64       `json:"score"`
	Threshold       float64        `json:"threshold"`
	Rows            int            `json:"rows"`
	Outside         int            `json:"outside"`
	ExpectedOutside float64        `json:"expected_outside"`
	Warnings        []string       `json:"warnings"`
}

type jsonResult struct {
	Test       nist.Test   `json:"test"`
	Index      int         `json:"index"`
	Label      string      `json:"label"`
	PValues    []*float64  `json:"p_values"`
	Passed     int         `json:"passed"`
	Total      int         `json:"total"`
	Uniformity *float64    `json:"uniformity_p"`
	Interval   *[2]float64 `json:"interval"`
	Score      *float64    `json:"score"`
	Rejected   bool        `json:"rejected"`
	Reason     string      `json:"reason,omitempty"`
}

// WriteJSON writes one object, with each result on a line of its own. Only one
// result is held as text at a time, as there can be millions of P-values.
func (n *NIST) WriteJSON(w io.Writer) error {
	v := &n.Verdict
	head := jsonHead{
		Bits: n.Bits, Sequences: n.Sequences, Edition: n.Edition, Format: n.Format, ReadAs: n.ReadAs,
		LeftoverBits: n.LeftoverBits, Stopped: n.Stopped, Score: orNull(&v.Score), Threshold: v.Threshold,
		Rows: v.Rows, Outside: v.Outside, ExpectedOutside: v.ExpectedOutside, Warnings: append([]string{}, v.Warnings...),
	}
	if outcome := n.Outcome(); outcome != "" {
		head.Verdict = &outcome
	}
	data, err := json.Marshal(head)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(w)
	out.Write(bytes.TrimSuffix(data, []byte("}")))
	out.WriteString(`,"results":[`)
	separator := "\n"
	for i := range n.Results {
		data, err = json.Marshal(newJSONResult(&n.Results[i]))
		if err != nil {
			return err
		}
		out.WriteString(separator)
		out.Write(data)
		separator = ",\n"
	}
	out.WriteString("\n]}\n")
	return out.Flush()
}

func newJSONResult(row *nist.Result) jsonResult {
	r := jsonResult{
		Test: row.Test, Index: row.Index, Label: row.Label, Passed: row.Passed, Total: row.Total,
		Uniformity: orNull(&row.Uniformity), Score: orNull(&row.Score), Rejected: row.Rejected, Reason: row.Reason,
	}
	for i := range row.PValues {
		r.PValues = append(r.PValues, orNull(&row.PValues[i]))
	}
	if row.Total > 0 {
		low, high := row.Interval()
		r.Interval = &[2]float64{low, high}
	}
	return r
}

func orNull(x *float64) *float64 {
	if math.IsNaN(*x) {
		return nil
	}
	return x
}
