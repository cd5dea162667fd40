package overlap

import (
	"cmp"
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

var histories = flag.Int("histories", 20, "simulated histories for each source of rows and each order")

// point is a row before it is hashed.
type point struct{ x, y float64 }

func hashed(points ...[]point) (rows []Row) {
	for _, p := range slices.Concat(points...) {
		rows = append(rows, Row{Design: math.Float64bits(p.x + 0), Outcome: math.Float64bits(p.y + 0)})
	}
	return rows
}

// source draws row i of a batch.
type source func(r *rand.Rand, i int) point

func (s source) draw(r *rand.Rand, n int) []point {
	points := make([]point, n)
	for i := range points {
		points[i] = s(r, i)
	}
	return points
}

func flip(r *rand.Rand, p float64) float64 { return math.Floor(r.Float64() + p) }
func logistic(x float64) float64           { return 1 / (1 + math.Exp(-x)) }
func rounded(x, step float64) float64      { return math.Round(x/step) * step }
func poisson(r *rand.Rand, mean float64) float64 {
	return distuv.Poisson{Lambda: mean, Src: r}.Rand()
}

// grid is the same scattered design points in every batch, between -2 and 2.
func grid(i int) float64 { return 4*math.Mod(float64(i)*math.Phi, 1) - 2 }

var sources = map[string]source{
	"flips":        func(r *rand.Rand, _ int) point { return point{0, flip(r, 0.3)} },
	"rare flips":   func(r *rand.Rand, _ int) point { return point{0, flip(r, 0.02)} },
	"small counts": func(r *rand.Rand, _ int) point { return point{0, poisson(r, 3)} },
	"large counts": func(r *rand.Rand, _ int) point { return point{0, poisson(r, 300)} },
	"long tail":    func(r *rand.Rand, _ int) point { return point{0, math.Floor(1 / r.Float64())} },
	"rounded":      func(r *rand.Rand, _ int) point { return point{0, rounded(r.NormFloat64(), 0.01)} },
	"measurements": func(r *rand.Rand, _ int) point { return point{0, r.NormFloat64()} },
	"regression": func(r *rand.Rand, _ int) point {
		x := rounded(r.NormFloat64(), 0.01)
		return point{x, rounded(x+r.NormFloat64(), 0.01)}
	},
	"logistic": func(r *rand.Rand, _ int) point {
		x := r.NormFloat64()
		return point{x, flip(r, logistic(x))}
	},
	"logistic, rounded": func(r *rand.Rand, _ int) point {
		x := rounded(r.NormFloat64(), 0.01)
		return point{x, flip(r, logistic(2*x))}
	},
	"logistic, rare": func(r *rand.Rand, _ int) point {
		x := r.NormFloat64()
		return point{x, flip(r, logistic(x-3.5))}
	},
	"arms in turn": func(r *rand.Rand, i int) point {
		return point{float64(i % 2), flip(r, 0.03+0.94*float64(i%2))}
	},
	"doses in fives": func(r *rand.Rand, i int) point { return point{grid(i / 5), flip(r, logistic(3*grid(i/5)))} },
	"pairs, graded":  func(r *rand.Rand, i int) point { return point{grid(i / 2), math.Round(grid(i/2) + r.NormFloat64()/2)} },
	"grid, flips":    func(r *rand.Rand, i int) point { return point{grid(i), flip(r, logistic(grid(i)))} },
	"grid, rare":     func(r *rand.Rand, i int) point { return point{grid(i), flip(r, 0.01)} },
	"grid, counts":   func(r *rand.Rand, i int) point { return point{grid(i), poisson(r, math.Exp(2*grid(i)))} },
	"grid, measured": func(r *rand.Rand, i int) point { return point{grid(i), rounded(10*grid(i)+r.NormFloat64()/4, 0.1)} },
}

// order arranges the rows of a file in place.
type order func(r *rand.Rand, points []point) []point

func asDrawn(_ *rand.Rand, points []point) []point { return points }

func byDesign(_ *rand.Rand, points []point) []point {
	slices.SortFunc(points, func(a, b point) int { return cmp.Or(cmp.Compare(a.x, b.x), cmp.Compare(a.y, b.y)) })
	return points
}

func byOutcome(_ *rand.Rand, points []point) []point {
	slices.SortFunc(points, func(a, b point) int { return cmp.Or(cmp.Compare(a.y, b.y), cmp.Compare(a.x, b.x)) })
	return points
}

func shuffled(r *rand.Rand, points []point) []point {
	r.Shuffle(len(points), func(i, j int) { points[i], points[j] = points[j], points[i] })
	return points
}

var orders = map[string]order{"as drawn": asDrawn, "by design": byDesign, "by outcome": byOutcome, "shuffled": shuffled}

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

// Every batch is drawn afresh, so any finding is a false alarm. At one in a million, the 7,200
// checks of a default run should give none.
func TestHonestBatchesPass(t *testing.T) {
	const batches = 6
	sizes := []int{1, 5, 12, 20, 30, 50, 80, 130, 300, 600}
	checks, warnings := 0, 0
	for name, source := range sources {
		for arranged, order := range orders {
			for seed := range *histories {
				r, size := seeded(seed), sizes[seed%len(sizes)]
				sketch := Sketch{}.Add(hashed(order(r, source.draw(r, size))))
				for batch := 2; batch <= batches; batch++ {
					n := size
					if seed/len(sizes)%2 == 1 {
						n += r.IntN(size + 1)
					}
					rows := hashed(order(r, source.draw(r, n)))
					e := sketch.search(rows)
					for _, found := range []*Finding{e.likeliest(), Between(sketch, Sketch{}.Add(rows))} {
						checks++
						if found == nil {
							continue
						}
						warnings++
						t.Logf("%s, %s, seed %d, batch %d of %d rows: %+v", name, arranged, seed, batch, n, *found)
						if found.Sure() {
							t.Fail()
						}
					}
					sketch = sketch.Add(rows)
				}
			}
		}
	}
	t.Logf("%d checks, half of them of merges; %d questions", checks, warnings)
	if float64(warnings) > unlikely*float64(checks) {
		t.Errorf("%d of %d honest batches are suspected", warnings, checks)
	}
}

// Each file has 400 rows of the one before, which had 400 or, for a window, 600.
func TestOverlapsAreFound(t *testing.T) {
	varied := []string{"measurements", "regression", "logistic"}
	inOrder := append([]string{"flips", "small counts", "large counts", "rounded", "logistic, rounded", "logistic, rare"}, varied...)
	for _, c := range []struct {
		name    string
		sources []string
		dropped int
		order   order
		newest  bool // come first
		kind    Kind
		within  int // rows; a sample of 128 from 600 has a standard error of 25
	}{
		{"cumulative", append(inOrder, "doses in fives", "grid, flips"), 0, asDrawn, false, Cumulative, 0},
		{"cumulative, newest first", inOrder, 0, asDrawn, true, Cumulative, 0},
		{"window", inOrder, 200, asDrawn, false, Window, 0},
		{"window, newest first", inOrder, 200, asDrawn, true, Window, 0},
		{"cumulative, shuffled", append(varied, "rounded", "grid, measured"), 0, shuffled, false, Scattered, 0},
		{"cumulative, sorted", append(varied, "rounded", "grid, measured"), 0, byDesign, false, Scattered, 0},
		{"window, shuffled", varied, 200, shuffled, false, Scattered, 100},
		{"window, sorted", varied, 200, byDesign, false, Scattered, 100},
	} {
		for _, name := range c.sources {
			for seed := range *histories {
				r, source := seeded(seed), sources[name]
				var sketch Sketch
				for range seed % 3 {
					sketch = sketch.Add(hashed(source.draw(r, 400)))
				}
				old := source.draw(r, 400+c.dropped)
				next := slices.Concat(old[c.dropped:], source.draw(r, 200))
				if c.newest {
					slices.Reverse(old)
					slices.Reverse(next)
				}
				found := sketch.Add(hashed(c.order(r, old))).Check(hashed(c.order(r, next)))
				if found == nil || found.Kind != c.kind || math.Abs(float64(found.Rows-400)) > float64(c.within) || found.Last != seed%3+1 {
					t.Errorf("%s, %s, seed %d: found %#v", c.name, name, seed, found)
				}
			}
		}
	}
}
