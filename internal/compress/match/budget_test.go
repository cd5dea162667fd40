package match_test

import (
	"math"
	"testing"

	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

// stated returns the problem of some new rows, after 100 virtual rows for so many old ones and some pending rows.
func stated(in match.Input, old, pending, fresh int) *match.Problem {
	in.Passes, in.PlainPasses, in.Batch = 30_000, 30_000, modeltest.Batch(modeltest.Rows(fresh, 1))
	in.Parts = evidence.Parts{{State: evidence.Pending, Rows: modeltest.Rows(pending, 2)}}
	if old > 0 {
		in.Parts = append(in.Parts, evidence.Part{Rows: evidence.Scaled(modeltest.Rows(100, 3), float64(old)/100)})
	}
	return match.Observations(in)
}

func TestASearchIsMadeOnlyWhereItPays(t *testing.T) {
	in := input(t, nil, modeltest.Rows(10, 1))
	for _, c := range []struct {
		name                string
		old, pending, fresh int
		adjust              func(*match.Input)
		pays                bool
	}{
		{name: "a small first batch", fresh: 200},
		{name: "a large first batch", fresh: 20_000, pays: true},
		{name: "a few rows after many", old: 100_000, fresh: 10},
		{name: "a few rows after many have waited", old: 100_000, pending: 500, fresh: 10, pays: true},
		{name: "a large batch after many", old: 100_000, fresh: 5000, pays: true},
		{name: "a few rows, while a refit is quick", pending: 500, fresh: 10},
		{name: "--compress always", fresh: 200, adjust: func(in *match.Input) { in.Compress = "always" }, pays: true},
		{name: "--size", fresh: 200, adjust: func(in *match.Input) { in.Size = 500 }, pays: true},
		{name: "--method paper", fresh: 1, adjust: func(in *match.Input) { in.Method = match.Paper }, pays: true},
		{name: "--candidates predictive", fresh: 1, adjust: func(in *match.Input) { in.Candidates = match.Predictive }, pays: true},
		{name: "fewer rows than parameters", fresh: 1, adjust: func(in *match.Input) { in.Compress = "always" }},
		{name: "an empty batch", old: 1000, adjust: func(in *match.Input) { in.Compress = "always" }},
		{name: "a summary that needs the rows", fresh: 20_000, adjust: func(in *match.Input) { in.KeepWhole = "no" }},
	} {
		own := in
		if c.adjust != nil {
			c.adjust(&own)
		}
		if err := stated(own, c.old, c.pending, c.fresh).Futile(); (err == nil) != c.pays {
			t.Errorf("%s: got %v", c.name, err)
		}
	}
	again := stated(in, 0, 0, 20_000)
	for tried, pays := range map[float64]bool{9000: true, 11_000: false} {
		again.Parts = evidence.Parts{{Tried: tried}}
		if err := again.Futile(); (err == nil) != pays {
			t.Errorf("20,000 rows, after %g were tried in vain: got %v", tried, err)
		}
	}
}

// The limits follow by hand from the defaults: a tolerance of 1e-5 for each row that is saved, at least 20 times
// that, and at most a fifth of --max-kl less what is inherited.
func TestALossMustBePaidForInRows(t *testing.T) {
	in := input(t, nil, modeltest.Rows(10, 1))
	for _, c := range []struct {
		rows             int
		inherited, limit float64
	}{{rows: 20, limit: 0.0002}, {rows: 310, limit: 0.003}, {rows: 5000, limit: 0.01}, {5000, 0.006, 0.004}, {5000, 0.02, 0.0002}} {
		in.Inherited = c.inherited
		p, ten := stated(in, 0, 0, c.rows), make([]evidence.Row, 10)
		if p.Declines(&match.Match{Rows: ten, KL: 0.99 * c.limit}) != nil || p.Declines(&match.Match{Rows: ten, KL: 1.01 * c.limit}) == nil {
			t.Errorf("the limit is not that of %+v", c)
		}
	}
	if p := stated(in, 0, 0, 10); p.Declines(&match.Match{Rows: make([]evidence.Row, 10)}) == nil || p.Declines(&match.Match{KL: math.NaN()}) == nil {
		t.Error("a match that saves nothing, or whose loss is unknown, is taken")
	}
}
