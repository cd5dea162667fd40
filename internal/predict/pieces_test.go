package predict_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// line is a scene in pieces of two rows, in which y is normal around x with an sd of 1.
func line(generated string, s scene) scene {
	s.program = "data { int N; vector[N] x; vector[N] y; } parameters { real b; } model { y ~ normal(b * x, 1); } generated quantities { " + generated + " }"
	s.first, s.point, s.piece = `{"N": 2, "x": [1, 2], "y": [1, 2]}`, point{"b": 1}, 2
	if s.rows == "" {
		s.rows = `{"x": [1, 2, 3, 4, 5]}`
	}
	return s
}

// dropped is a scene in pieces of two rows, whose second group has more than that.
func dropped(model string, effects point, s scene) scene {
	s.reading, s.piece, s.rows = setting.Values{"groups": []string{"a"}}, 2, `{"J": 3, "g": [2, 1, 2, 3, 2], "x": [0, 1, 3, 2, 9]}`
	return grouped("vector[J] a;", model, effects, s)
}

func TestPiecesGiveWhatTheWholeWould(t *testing.T) {
	nan := math.NaN()
	const groupMeans = "vector[J] sums = rep_vector(0, J); vector[J] counts = sums; for (n in 1:N) { sums[g[n]] += x[n]; counts[g[n]] += 1; } "
	checkAll(t, map[string]scene{
		"some outcomes": line("vector[N] residual = y - b * x;", scene{rows: `{"x": [1, 2, 3, 4, 5], "y": [null, null, 3, 6, null]}`,
			want:    map[string]moments{"y.1": {1, 1}, "y.5": {5, 1}, "residual.1": {nan, nan}, "residual.4": {2, 0}},
			density: []float64{nan, nan, normalDensity(3, 3, 1), normalDensity(6, 4, 1), nan}}),
		"a running total":    line("vector[N] z = cumulative_sum(b * x);", scene{want: map[string]moments{"z.5": {15, 0}}}),
		"a share":            line("vector[N] z = b * x / sum(b * x);", scene{want: map[string]moments{"z.3": {0.2, 0}}}),
		"the row number":     line("array[N] int z; for (n in 1:N) z[n] = n;", scene{want: map[string]moments{"z.5": {5, 0}}}),
		"a draw for all":     line("real u = normal_rng(0, 1); vector[N] z = x + u;", scene{want: map[string]moments{"z.5-z.1": {4, 0}}}),
		"a draw for each":    line("array[N] real z = normal_rng(b * x, 1);", scene{want: map[string]moments{"z.5-z.1": {4, math.Sqrt2}}}),
		"a new kept group":   grouped("vector[J] a;", "a ~ normal(mu, tau); y ~ normal(a[g], 1);", point{"a.1": 0, "a.2": 7}, scene{piece: 2, want: shared.want, density: shared.density}),
		"a group is cut":     dropped("a ~ normal(mu, tau); y ~ normal(a[g] + x, 1);", nil, scene{want: map[string]moments{"y.5-y.1": {9, math.Sqrt2}, "y.4-y.2": {1, math.Sqrt(10)}}}),
		"the latest groups":  dropped("a ~ normal(mu, tau); y ~ normal(a[g], 1);", point{"a.1": 10, "a.2": 20, "a.3": 30}, scene{want: map[string]moments{"y.2": {10, 1}, "y.4": {30, 1}, "y.5": {20, 1}}}),
		"a group's own mean": dropped(groupMeans+"a ~ normal(mu, tau); y ~ normal(a[g] + sums[g] ./ counts[g], 1);", nil, scene{want: map[string]moments{"y.1": {5, math.Sqrt(5)}, "y.5": {5, math.Sqrt(5)}}}),
	})
}

// The mean of y[t] is t + y[t - 1] / 2, so each piece needs the row before it and the number of those before that.
func TestAPieceOfASeriesHasItsPastAndItsPlace(t *testing.T) {
	regression("", "y[1] ~ normal(0, 1); for (t in 2:N) y[t] ~ normal(a * t + s * y[t - 1], b);", scene{
		rows: `{"x": [0, 0, 0, 0, 0], "y": [2, 4, 6, 8, 10]}`, piece: 2, memory: 2, want: map[string]moments{"y.3": {5, 2}, "y.5": {9, 2}},
		density: []float64{normalDensity(2, 0, 1), normalDensity(4, 3, 2), normalDensity(6, 5, 2), normalDensity(8, 7, 2), normalDensity(10, 9, 2)},
	}).check(t, enginetest.Embedded(t))
}

func TestPiecesAreJoinedInTheOrderOfStanCSV(t *testing.T) {
	s := scene{program: "data { int N; array[N] vector[2] y; } parameters { real mu; } model { for (n in 1:N) y[n] ~ normal(mu, 1); }",
		first: `{"N": 2, "y": [[1, 2], [3, 4]]}`, point: point{"mu": 0}, rows: `{"N": 3}`, piece: 2}
	var names []string
	for _, c := range must(s.predict(t, enginetest.Embedded(t)))(t).Outcomes {
		names = append(names, c.Name)
	}
	if want := []string{"y.1.1", "y.2.1", "y.3.1", "y.1.2", "y.2.2", "y.3.2"}; !slices.Equal(names, want) {
		t.Errorf("the columns are %v, want %v", names, want)
	}
}
