package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// coinFlips is a table with the log likelihoods of three heads and a tail, at draws from their posterior.
func coinFlips() string {
	posterior := distuv.Beta{Alpha: 4, Beta: 2, Src: rand.NewPCG(1, 2)}
	var table strings.Builder
	table.WriteString("log_lik.1,log_lik.2,log_lik.3,log_lik.4\n")
	for range 400 {
		theta := posterior.Rand()
		fmt.Fprintf(&table, "%[1]v,%[1]v,%[1]v,%[2]v\n", math.Log(theta), math.Log1p(-theta))
	}
	return table.String()
}

// By hand: one of the heads gets the weight 3, and the tail, which is observation 4, the weight 1.
func TestWeightsAreNumberedFromOne(t *testing.T) {
	inDirectory(t, map[string]string{"draws.csv": coinFlips()})
	stdout, stderr := command(t, exitDone, "weights draws.csv --quiet")
	var head int
	var heads, tails float64
	_, err := fmt.Sscanf(stdout, "index,weight\n%d,%g\n4,%g\n", &head, &heads, &tails)
	if err != nil || math.Abs(heads-3) > 1e-6 || math.Abs(tails-1) > 1e-6 || stderr != "" {
		t.Errorf("got %v from\n%s\n%s", err, stdout, stderr)
	}
}

// No single flip gives the posterior of all four.
func TestPoorWeightsAreWithheldOnlyUnderALimit(t *testing.T) {
	inDirectory(t, map[string]string{"draws.csv": coinFlips()})
	for flags, code := range map[string]int{"": exitDone, "--max-kl 0.01": exitCheck, "--max-kl 0.01 --force": exitDone} {
		stdout, stderr := command(t, code, "weights draws.csv --size 1 "+flags)
		if (stdout == "") != (code == exitCheck) || !strings.Contains(stderr, "above the limit") {
			t.Errorf("with %q:\n%s\n%s", flags, stdout, stderr)
		}
	}
}
