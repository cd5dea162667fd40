package space_test

import (
	"slices"
	"testing"

	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

func TestCarryFollowsNamesFirstAndThenKinds(t *testing.T) {
	program := func(parameters string) *flow.Program {
		file, err := syntax.Parse("m.stan", "parameters { "+parameters+" }")
		if err != nil {
			t.Fatal(err)
		}
		return flow.Resolve(file)
	}
	from := program("real a; simplex[3] p; real<lower=0> tau; real b; vector[2] gone;")
	to := program("real b; real<lower=0> sigma; real intercept; simplex[4] share; real more;")
	points := &draws.Table{Names: []string{"a", "p.1", "p.2", "p.3", "tau", "b", "gone.1", "gone.2"}, Rows: [][]float64{{1, 0.2, 0.3, 0.5, 2, 3, 4, 5}}}
	got, metric := space.Carry(from, to, nil, points, []float64{10, 20, 21, 30, 40, 50, 51}) // a simplex of three has two entries
	if !slices.Equal(got.Names, []string{"b", "sigma", "intercept", "share.1", "share.2", "share.3"}) ||
		!slices.Equal(got.Rows[0], []float64{3, 2, 1, 0.2, 0.3, 0.5}) || !slices.Equal(metric, []float64{40, 30, 10, 20, 21}) {
		t.Errorf("got %v and the metric %v", got, metric)
	}
	if _, metric := space.Carry(from, to, nil, points, []float64{10, 20}); metric != nil {
		t.Errorf("a metric that is too short became %v", metric)
	}
}
