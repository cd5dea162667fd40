// Package routetest holds a route to the one promise: a belief gives the posterior of the unchanged
// program on all its batches, joined in order, and predicts as that would. A route's tests describe a [Case] and call [Run].
package routetest

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// Case is a small program that takes a route, and its data.
type Case struct {
	Route   string
	Program string         // it has a parameter named mu, and a real constant named scale that matters
	Reading setting.Values // the options that fit needs
	// Batch returns some data, and Empty is a batch with none.
	Batch func(random *rand.Rand) standata.Data
	Empty standata.Data
	Extra int // further batches for the first belief, where two are too few to compress
	// Join returns the data of two batches together. Joined, if it is not "", is the program that takes
	// those in place of Program.
	Join   func(a, b standata.Data) standata.Data
	Joined string
	// Outcome names the data to predict. Expected returns the mean of each of its values in a batch that
	// comes after some data, given the posterior mean of each parameter.
	Outcome  string
	Expected func(past, batch standata.Data, mean func(name string) float64) []float64
	// Ordered is set if beliefs cannot be merged, and Drops if a belief lacks some parameters.
	Ordered, Drops bool
}

// Appended returns the Join of data whose rows are counted by one size, and run along the first axis.
func Appended(size string) func(a, b standata.Data) standata.Data {
	return func(a, b standata.Data) standata.Data {
		joined, n := maps.Clone(a), int(a[size].Vals[0])
		for name, v := range a {
			if len(v.Dims) > 0 && v.Dims[0] == n {
				joined[name] = standata.Value{Dims: append([]int{n + b[name].Dims[0]}, v.Dims[1:]...), Int: v.Int, Vals: slices.Concat(v.Vals, b[name].Vals)}
			}
		}
		joined[size] = standata.Int(n + int(b[size].Vals[0]))
		return joined
	}
}

// Run tests a case on the embedded engine and on each CmdStan.
func Run(t *testing.T, c Case) {
	enginetest.Each(t, func(t *testing.T, e engine.Engine) {
		s := &suite{Case: c, t: t, dir: t.TempDir(), engine: e, refits: map[int]oracle.Moments{}}
		for i := range 3 + c.Extra {
			s.batches = append(s.batches, c.Batch(rand.New(rand.NewPCG(uint64(i), 1))))
		}
		s.run()
	})
}

func (s *suite) run() {
	a, b, c := s.batches[0], s.batches[1], s.batches[2]
	s.compress = "auto"
	s.fit("first", a)
	for _, extra := range s.batches[3:] {
		s.must(s.update("first", extra, "first", 0))
		a = s.Join(a, extra)
	}
	s.compress = "always"
	s.must(s.update("first", b, "two", 0))
	s.equals("two", "an update", a, b)
	s.compressed("two")
	s.reports("two", fmt.Sprintf("%d batches, from", 2+s.Extra), "What this batch changed")

	s.compress = "auto" // so what follows waits beside virtual observations, where the route lets it
	s.must(s.update("two", s.Empty, "empty", 0))
	s.equals("empty", "an empty batch", a, b)

	// A belief must reopen from its three files alone.
	for _, name := range []string{belief.InitFile, belief.ReportFile, belief.DrawsDir} {
		s.must(os.RemoveAll(s.path("two", name)))
	}
	s.predicts("two", s.Join(a, b), c)
	s.must(s.update("two", c, "three", 0))
	s.equals("three", "a reopened belief", a, b, c)

	s.compress = "always"
	s.fit("other", c)
	_, err := pipeline.Merge(s.t.Context(), []string{s.path("two"), s.path("other")}, s.options("merged"))
	if s.Ordered {
		modeltest.Refused(s.t, err, "cannot be merged")
	} else {
		s.must(err)
		s.equals("merged", "a merge", a, b, c)
		s.reports("merged", "It merges 2 separate fits", "What the merge changed")
	}

	// The prior is weak, so a quarter of the weight doubles an sd.
	s.must(s.update("three", s.Empty, "faded", 0.25))
	if ratio := s.summary("faded", "mu").SD / s.summary("three", "mu").SD; math.Abs(float64(ratio)-2) > 0.35 {
		s.t.Errorf("a discount of 0.25 makes the sd %.2f times as large, want 2", ratio)
	}

	changed := maps.Clone(c)
	changed["scale"] = standata.Real(2 * c["scale"].Vals[0])
	modeltest.Refused(s.t, s.update("two", changed, "changed", 0), "the constant scale is")
	modeltest.Refused(s.t, s.update("two", b, "repeated", 0), "already absorbed")
}
