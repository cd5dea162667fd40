package e2e

import (
	"math"
	"math/rand/v2"
	"testing"
)

// A normal model with an intercept for each group has three sufficient statistics for each group
// and three for them all. Matched on its own, a group would need six rows.
func TestManyGroupsKeepTheirSufficientStatistics(t *testing.T) {
	t.Parallel()
	const groups = 130
	w := newWorkspace(t).compressing()
	w.write("m.stan", `
data { int N; int J; array[N] int<lower=1, upper=J> group; vector[N] x; vector[N] y; }
parameters { vector[J] alpha; real beta; real<lower=0> sigma; }
model { alpha ~ normal(0, 2); y ~ normal(alpha[group] + beta * x, sigma); }`)
	data := simulate(15*groups, 1, func(r *rand.Rand) map[string]float64 {
		group, x := float64(1+r.IntN(groups)), r.NormFloat64()
		return map[string]float64{"group": group, "x": x, "y": math.Sin(group) + x + r.NormFloat64()}
	}).with("J", groups)
	w.write("data.json", data)
	for _, cores := range []string{"1", "3"} {
		w.env = append(w.env, "GOMAXPROCS="+cores)
		w.stanwvo("fit", "m.stan", "data.json", "-o", "on"+cores, "--iter-warmup", "150", "--iter-sampling", "250")
	}
	w.same("on1", "on3")

	virtual := w.virtual("on1")
	w.atMost("rows kept", float64(virtual.len()), 3.5*groups)
	excess := make([]float64, 3+3*groups) // of the virtual rows' statistics over the real ones'
	add := func(d dataset, i int, weight float64) {
		x, y, at := d.columns["x"][i], d.columns["y"][i], 3*int(d.columns["group"][i])
		for k, statistic := range map[int]float64{0: x * x, 1: x * y, 2: y * y, at: 1, at + 1: x, at + 2: y} {
			excess[k] += weight * statistic
		}
	}
	for i := range data.len() {
		add(data, i, -1)
	}
	for i, weight := range virtual.columns["weight"] {
		add(virtual, i, weight)
	}
	for _, e := range excess {
		w.atMost("error of a sufficient statistic", math.Abs(e), 1e-6)
	}
}
