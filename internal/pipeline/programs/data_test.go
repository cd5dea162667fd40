package programs

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
)

func each[T any](n int, element func(i int) T) []T {
	out := make([]T, n)
	for i := range out {
		out[i] = element(i)
	}
	return out
}

// simulate returns every variable that a test program may declare, with n rows.
func simulate(n int, seed uint64) map[string]any {
	const k, j, t, c, m = 2, 4, 4, 3, 8
	r := rand.New(rand.NewPCG(seed, 0))
	normal := func(int) float64 { return 0.3 + r.NormFloat64() }
	positive := func(int) float64 { return 0.2 + 2*r.Float64() }
	below := func(limit, first int) func(int) int { return func(int) int { return first + r.IntN(limit) } }
	table := func(rows, cols int) [][]float64 { return each(rows, func(int) []float64 { return each(cols, normal) }) }
	integers := func(cols, limit int) [][]int { return each(n, func(int) []int { return each(cols, below(limit, 0)) }) }
	return map[string]any{
		"N": n, "K": k, "J": j, "T": t, "C": c, "M": m, "U": 2.5, "total": 17, "prior_only": 0,
		"x": each(n, normal), "y": each(n, normal), "offset": each(n, normal), "y2": each(m, normal), "v": []float64{1, 3, 2, 7},
		"pos": each(n, positive), "w": each(n, positive), "t": each(n, func(i int) float64 { return float64(i) / 3 }),
		"b": each(n, below(2, 0)), "cens": each(n, below(2, 0)), "k": each(n, below(4, 0)),
		"level": each(n, below(c, 1)), "g": each(n, func(i int) int { return 1 + i%j }), "next": each(n, below(n, 1)),
		"ones": each(n, below(1, 1)), "late": each(n, below(1, 0)),
		"X": table(n, k), "Y": table(n, t), "Yt": table(t, n), "B": integers(t, 2), "times": []float64{0.5, 1, 2, 3},
		"sizes": []int{1, 2, 3, n - 6}, "terms": 1, "widths": []int{c}, "concentration": []float64{1, 2, 3},
		"edges": 2 * n, "from": each(2*n, below(n, 1)), "to": each(2*n, below(n, 1)),
		"kinship": each(n, func(a int) []float64 {
			return each(n, func(b int) float64 { return math.Pow(0.5, math.Abs(float64(a-b))) })
		}),
	}
}

// dataFile writes data as JSON, and returns the path.
func dataFile(t *testing.T, data map[string]any) string {
	t.Helper()
	return tempFile(t, "data.json", must(json.Marshal(data))(t))
}

func tempFile(t *testing.T, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, content, 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// must(f())(t) returns f's value, or ends the test with its error.
func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}
