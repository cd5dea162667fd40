package cmdstan_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/stanwvo/stanwvo/cmdstan"
)

const coin = `
data { int N; array[N] int y; }
parameters { real<lower=0, upper=1> theta; }
model { y ~ bernoulli(theta); }
generated quantities { real odds = theta / (1 - theta); }
`

// With 7 heads in 8 tosses the posterior is Beta(8, 2), whose mean is 0.8.
func Example() {
	ctx := context.Background()
	installation, err := cmdstan.Find()
	if err != nil {
		log.Fatal(err)
	}
	model, err := installation.Build(ctx, coin, cmdstan.BuildOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fit, err := model.Sample(ctx, "testdata/coin.json", cmdstan.Chain{Seed: 1, Warmup: 1000, Samples: 1000})
	if err != nil {
		log.Fatal(err)
	}
	theta, sum := slices.Index(fit.Names, "theta"), 0.0
	for _, draw := range fit.Rows {
		sum += draw[theta]
	}
	fmt.Printf("mean of theta: %.1f\n", sum/float64(len(fit.Rows)))
	// Output: mean of theta: 0.8
}
