package nist_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/sssc/sssc/nist"
)

func Example() {
	generator := rand.NewChaCha8([32]byte{})
	report, err := nist.Run(context.Background(), generator, nist.Config{Sequences: 3})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("pass:", report.Verdict.Pass)
	for _, row := range report.Results[:2] {
		fmt.Printf("%s: %d of %d\n", row.Test, row.Passed, row.Total)
	}
	// Output:
	// pass: true
	// frequency: 3 of 3
	// block-frequency: 3 of 3
}

func ExampleResult_Interval() {
	row := nist.Result{Total: 1024}
	low, high := row.Interval()
	fmt.Printf("%.5f to %.5f\n", low, high)
	// Output: 0.98067 to 0.99933
}
