package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// The judges of the benchmarks are held to gonum's distributions, and to sums done by hand.

func given(values map[string][]float64) columns {
	return func(name string) []float64 { return values[name] }
}

func TestTheLikelihoodsAreThoseOfTheirPrograms(t *testing.T) {
	withoutConstant := func(y, mean, sd float64) float64 {
		return distuv.Normal{Mu: mean, Sigma: sd}.LogProb(y) + math.Log(2*math.Pi)/2
	}
	chance := 1 / (1 + math.Exp(-(0.5 - 1*0.5 + 2*1 + 3*2 - 7*1)))
	for name, c := range map[string]struct {
		likelihood
		data, draw map[string][]float64
		want       []float64
	}{
		"wells": {wellsLikelihood,
			map[string][]float64{"switched": {1, 0}, "distance": {50, 50}, "arsenic": {math.E, math.E}, "education": {8, 8}, "association": {1, 1}},
			map[string][]float64{"alpha": {0.5}, "beta": {-1, 2, 3, -7}},
			[]float64{math.Log(chance), math.Log(1 - chance)}},
		"linear": {linearLikelihood,
			map[string][]float64{"X": {1, 2, 3, 4}, "y": {0, 1}},
			map[string][]float64{"alpha": {1}, "beta": {10, -1}, "sigma": {2}},
			[]float64{withoutConstant(0, 9, 2), withoutConstant(1, 27, 2)}},
		"radon": {radonLikelihood,
			map[string][]float64{"county": {2, 1}, "first_floor": {1, 0}, "log_radon": {3, 4}},
			map[string][]float64{"alpha": {5, 6}, "beta": {-0.5}, "sigma": {3}},
			[]float64{withoutConstant(3, 5.5, 3), withoutConstant(4, 5, 3)}},
	} {
		if got := c.likelihood(given(c.data), given(c.draw)); !floats.EqualApprox(got, c.want, 1e-12) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

// twoRows returns a standard normal posterior, with rows whose log likelihoods are x and −x. Weights
// that differ by d then move it by d, which is a KL of d²/2.
func twoRows() *posterior {
	const n = 4000
	p := &posterior{}
	for i := range n {
		x := distuv.UnitNormal.Quantile((float64(i) + 0.5) / n)
		p.real = append(p.real, []float64{x, -x})
	}
	return p
}

func TestTablesOfWeightsAreJudgedByTheirKL(t *testing.T) {
	got, err := twoRows().judgeTables("index,weight\n1,3\n2,3\nindex,weight\n2,0.5\nindex,weight\n1,1.2\n2,1\n", 3)
	if want := []float64{0, 0.125, 0.02}; err != nil || !floats.EqualApprox(got, want, 1e-3) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	for text, want := range map[string]string{
		"":                    "expected 1 tables of weights, found 0",
		"index,weight\n1;2\n": "is no index and weight",
	} {
		if _, err := twoRows().judgeTables(text, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestAUniformSubsampleKeepsTheTotalWeight(t *testing.T) {
	// Either row alone has the weight 2.
	if one, both := twoRows().judgeUniform(1), twoRows().judgeUniform(2); math.Abs(one-2) > 0.05 || both > 1e-12 {
		t.Errorf("one row loses %g and both %g, want 2 and 0", one, both)
	}
}

func TestPredictorsHaveTheirCorrelation(t *testing.T) {
	const n, k = 5000, 3
	x, eta := predictors(seeded(1), n, k, 0.5)
	rows := mat.NewDense(n, k, x.Vals)
	var covariance mat.SymDense
	stat.CovarianceMatrix(&covariance, rows, nil)
	if want := mat.NewSymDense(k, []float64{1, 0.5, 0.5, 0.5, 1, 0.5, 0.5, 0.5, 1}); !mat.EqualApprox(&covariance, want, 0.08) { // four standard errors
		t.Errorf("the covariance is\n%v", mat.Formatted(&covariance))
	}
	if want := -0.3 + floats.Dot(rows.RawRowView(7), []float64{0.5, 0.5 * math.Cos(2), 0.5 * math.Cos(4)}); math.Abs(eta[7]-want) > 1e-12 {
		t.Errorf("a row's linear predictor is %g, want %g", eta[7], want)
	}
}

// Otherwise a case would fail only after minutes of the others.
func TestSimulatedDataSuitTheirPrograms(t *testing.T) {
	for program, data := range map[string]standata.Data{"linear": linearData(30), "groups": groupsData(30, 4)} {
		path := filepath.Join(t.TempDir(), "data.json")
		if err := oracle.WriteData(path, data); err != nil {
			t.Fatal(err)
		}
		_, read, err := oracle.Load("programs/"+program+".stan", path)
		if err != nil || len(read) != len(data) || !slices.Equal(read["y"].Vals, data["y"].Vals) {
			t.Errorf("%s: got %d variables of %d, and %v", program, len(read), len(data), err)
		}
	}
}

func TestSomeSchoolsKeepTheirPupilsUnderNewNumbers(t *testing.T) {
	data := standata.Data{"school": {Dims: []int{5}, Int: true, Vals: []float64{3, 1, 2, 4, 3}}}
	for _, name := range []string{"female", "social", "verbal", "attain"} {
		data[name] = standata.Vector([]float64{10, 20, 30, 40, 50})
	}
	some := someSchools(data, 2, 3)
	if got, want := fmt.Sprint(some["N"].Vals, some["K"].Vals, some["school"].Vals, some["verbal"].Vals), "[3] [2] [2 1 2] [10 30 50]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestOnlyTheParametersBlockIsCounted(t *testing.T) {
	dir := t.TempDir()
	file := &csvio.File{Names: []string{"lp__", "mu", "tau", "raw.1", "raw.2", "theta.1", "theta.2"}, Rows: [][]float64{make([]float64, 7)}}
	if err := oracle.WriteDraws(oracle.ChainPath(dir, 0), file); err != nil {
		t.Fatal(err)
	}
	if got, err := countParameters("../examples/eight_schools.stan", dir); got != 4 || err != nil {
		t.Errorf("got %d, %v", got, err)
	}
}

func TestTheBaselinesGetARowForEachDrawAndAColumnForEachObservation(t *testing.T) {
	points := &draws.Table{Names: []string{"alpha", "beta.1", "sigma"}, Rows: [][]float64{{0, 1, 1}, {2, 0, 1}}}
	data := standata.Data{"wvo_X": standata.Vector([]float64{1, 2, 3}), "wvo_y": standata.Vector([]float64{2, 2, 6})}
	path := filepath.Join(t.TempDir(), "log_lik.csv")
	if err := writeLogLik(path, likelihood(linearLikelihood).at(points, prefixed(data, "wvo_"))); err != nil {
		t.Fatal(err)
	}
	file, err := csvio.ReadFile(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	// Each is minus half the square of a residual.
	if !slices.Equal(file.Names, []string{"log_lik.1", "log_lik.2", "log_lik.3"}) || !slices.Equal(slices.Concat(file.Rows...), []float64{-0.5, 0, -4.5, 0, 0, -8}) {
		t.Errorf("got %v and %v", file.Names, file.Rows)
	}
}
