package loglik_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/stanwvo/stanwvo/loglik"
)

func ExampleReadPair() {
	ll, _, warnings, err := loglik.ReadPair("log_lik", "log_lik", "testdata/chain1.csv", "testdata/chain2.csv")
	if err != nil {
		log.Fatal(err)
	}
	for _, warning := range warnings {
		log.Print(warning)
	}
	fmt.Println(mat.Formatted(ll))
	// Output:
	// ⎡-1.04  -1.04⎤
	// ⎢-0.92  -1.42⎥
	// ⎣-1.42  -0.92⎦
}
