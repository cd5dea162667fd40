package table

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// kinds are ordinary columns, as functions of the row.
func kinds(random *rand.Rand) map[string]func(row int) float64 {
	walk := 0.0
	return map[string]func(int) float64{
		"centred":   func(int) float64 { return random.NormFloat64() },
		"rounded":   func(int) float64 { return math.Round(100*random.NormFloat64()) / 100 },
		"skewed":    func(int) float64 { return math.Round(10*math.Exp(2*random.NormFloat64())) / 10 },
		"counts":    func(int) float64 { return distuv.Poisson{Lambda: 6, Src: random}.Rand() },
		"rare":      func(int) float64 { return distuv.Poisson{Lambda: 0.1, Src: random}.Rand() },
		"walk":      func(int) float64 { walk += float64(random.IntN(3) - 1); return walk },
		"index":     func(row int) float64 { return float64(row + 1) },
		"visits":    func(row int) float64 { return float64(10 * (row%3 + 1)) },
		"by group":  func(row int) float64 { return math.Sin(float64(row / 4)) },
		"doublings": func(row int) float64 { return math.Pow(2, float64(row%10)) },
	}
}

func column(n int, value func(row int) float64) (xs []float64) {
	for row := range n {
		xs = append(xs, value(row))
	}
	return xs
}

func TestObservationsAreSeldomTakenForTotals(t *testing.T) {
	all, tables, taken := kinds(rand.New(rand.NewPCG(1, 2))), 0, 0
	for _, x := range []string{"", "centred", "rounded", "counts", "rare", "index", "visits", "by group", "doublings"} {
		for _, y := range []string{"centred", "rounded", "skewed", "counts", "rare", "walk"} {
			for _, n := range slices.Repeat([]int{3, 5, 10, 30, 200}, 20) {
				columns := [][]float64{column(n, all[y])}
				if x != "" {
					columns = append(columns, column(n, all[x]))
				}
				tables++
				if rows := Totals(columns); rows != nil {
					taken++
					t.Logf("%s and %s, %d rows: %v", x, y, n, rows)
				}
			}
		}
	}
	if taken*1000 > tables {
		t.Errorf("%d of %d tables without totals were taken to have some", taken, tables)
	}
}

func TestTotalsAreFound(t *testing.T) {
	all := kinds(rand.New(rand.NewPCG(3, 4)))
	for name, c := range map[string]struct {
		groups            []int
		sub, grand, means bool
	}{
		"a total":              {groups: []int{40}, grand: true},
		"a long table":         {groups: []int{5000}, grand: true},
		"a total and a mean":   {groups: []int{40}, grand: true, means: true},
		"subtotals":            {groups: []int{12, 9, 15}, sub: true},
		"subtotals and total":  {groups: []int{8, 6, 7, 9}, sub: true, grand: true},
		"a group with one row": {groups: []int{12, 1, 15, 1}, sub: true, grand: true},
	} {
		for _, pair := range [][]string{{"centred"}, {"rounded", "counts"}, {"skewed", "centred", "visits"}} {
			var columns [][]float64
			var want []int
			for _, kind := range pair {
				var xs, observed []float64
				want = nil
				add := func(wanted bool, x float64) {
					if wanted {
						want, xs = append(want, len(xs)), append(xs, x)
					}
				}
				for _, n := range c.groups {
					group := column(n, all[kind])
					xs, observed = append(xs, group...), append(observed, group...)
					add(c.sub, floats.Sum(group))
				}
				add(c.grand, floats.Sum(observed))
				add(c.means, floats.Sum(observed)/float64(len(observed)))
				columns = append(columns, xs)
			}
			for _, side := range []string{"below", "above"} {
				if got := Totals(columns); !slices.Equal(got, want) {
					t.Errorf("%s %s %v: got rows %v; want %v", name, side, pair, got, want)
				}
				for _, xs := range columns {
					slices.Reverse(xs)
				}
				for i := range want {
					want[i] = len(columns[0]) - 1 - want[i]
				}
				slices.Sort(want)
			}
		}
	}
}

func TestTotalsAsPeopleWriteThem(t *testing.T) {
	nan := math.NaN()
	for name, c := range map[string]struct {
		columns [][]float64
		want    []int
	}{
		"a few counts":             {[][]float64{{4, 7, 5, 3, 6, 8, 33}}, []int{6}},
		"beside a rate":            {[][]float64{{12, 30, 18, 25, 85}, {40, 90, 61, 77, 268}, {0.3, 0.33, 0.295, 0.32, 0.317}}, []int{4}},
		"rounded apart":            {[][]float64{{10.1, 12.4, 9.7, 11.3, 10.9, 13.2, 67.5}}, []int{6}},
		"with empty cells":         {[][]float64{{1.5, nan, 2.25, 3.5, 1.75, 2.5, 11.5}, {1, 2, 3, 4, 5, 6, nan}}, []int{6}},
		"the total on top":         {[][]float64{{148.51, 21.3, 25.72, 24.15, 71.17, 26.8, 22.41, 28.13, 77.34}, {914.7, 150.2, 161.9, 140.4, 452.5, 155.3, 149.8, 157.1, 462.2}}, []int{0, 4, 8}},
		"mean, least, greatest":    {[][]float64{{2.1, 5.4, 7.7, 3.3, 8.2, 1.9, 4.767, 1.9, 8.2}, {41.2, 35.7, 48.9, 30.4, 44.1, 52.6, 42.15, 30.4, 52.6}}, []int{6, 7, 8}},
		"rows after a total":       {[][]float64{{2.1, 5.4, 7.7, 3.3, 8.2, 1.9, 28.6, 4.4, 7.1}, {41.2, 35.7, 48.9, 30.4, 44.1, 52.6, 252.9, 33.8, 47.2}}, []int{6}},
		"centre points":            {[][]float64{{10.2, 20.4, 10.2, 20.4, 15.3, 15.3, 15.3, 15.3}, {1.11, 1.11, 3.33, 3.33, 2.22, 2.22, 2.22, 2.22}, {5.1, 7.3, 6.2, 9.9, 8.4, 5.3, 7.7, 6.6}}, nil},
		"days and a running count": {[][]float64{column(1000, func(row int) float64 { return float64(row + 1) }), column(1000, func(row int) float64 { return float64(5*row + 4 + row%2) })}, nil},
		"typed for a trial":        {[][]float64{{1, 2, 3}, {2, 4, 6}}, nil},
		"a row that repeats":       {[][]float64{{0.31, 1.27, 1.27, 0.84}, {2.21, 3.05, 3.05, 1.11}}, nil},
		"a series of dilution":     {[][]float64{{100, 50, 25, 12.5, 6.25, 3.125, 1.5625, 0.78125, 0.390625, 0.1953125}, {98, 95, 88, 71, 52, 30, 17, 8, 4, 3}}, nil},
	} {
		if got := Totals(c.columns); !slices.Equal(got, c.want) {
			t.Errorf("%s: got rows %v; want %v", name, got, c.want)
		}
	}
}
