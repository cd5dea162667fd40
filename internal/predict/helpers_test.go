package predict_test

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/predict"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

// scene is a program whose posterior is one point, so that its predictions are known distributions.
type scene struct {
	program string
	reading setting.Values
	first   string // the JSON of a first batch, which gives the held summaries
	point   point
	rows    string // the JSON of the rows to predict
	piece   int    // the rows to predict at once, or 0
	memory  int    // how far back a series looks, or 0 for all the way

	want    map[string]moments // of some columns, or of "a-b" for the difference of two
	density []float64          // of each row
	remark  string             // a part of some warning or note
	refusal string             // a part of the error
}

type point map[string]float64

// moments are a mean and an sd. Both are NaN for a column that must be NaN.
type moments struct{ mean, sd float64 }

// sceneDraws makes the standard error of a mean 0.02 sd.
const sceneDraws = 2500

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func (s scene) predict(t *testing.T, e engine.Engine) (*predict.Prediction, error) {
	prog := must(flow.Restate(must(syntax.Parse("m.stan", s.program))(t)))(t)
	first := must(must(datafile.Parse("first.json", []byte(s.first)))(t).Conform(prog.Decls(syntax.Data), nil))(t)
	request := route.Request{Program: prog, Batch: first, Options: s.reading, Settings: routes.Defaults()}
	p, m, err := routes.First(t.Context(), func() (engine.Engine, error) { return enginetest.Embedded(t), nil }, request, sample.Sampler{Settings: request.Settings})
	if err != nil {
		t.Fatal(err)
	}
	job := predict.Task{Recipe: recipe.Read(p.Plan), Engine: e, Seed: 1}
	job.Memory = s.memory
	decls, _ := m.Decls()
	carried := standata.Data{}
	for _, v := range p.Plan.Constants() {
		carried[v.Name] = first[v.Name]
	}
	job.Batch = must(must(datafile.Parse("rows.json", []byte(s.rows)))(t).Batch(decls,
		datafile.Options{Defaults: p.Complete(carried), Optional: flow.Names(recipe.Vars(job.Recipe.Outcomes()))}))(t)
	job.Model, job.Data = m.Bind(job.Batch.Data, m.Held(m.Base)), job.Batch.Data
	posterior := &draws.Table{Names: slices.Sorted(maps.Keys(s.point))}
	slices.SortFunc(posterior.Names, inStanOrder)
	var row []float64
	for _, name := range posterior.Names {
		row = append(row, s.point[name])
	}
	posterior.Rows = slices.Repeat([][]float64{row}, sceneDraws)
	job.Posterior = check.Chains{posterior}
	if s.piece > 0 {
		return predict.RunIn(job, t.Context(), s.piece)
	}
	return job.Run(t.Context())
}

// inStanOrder sorts columns with one-digit indices so that the first index runs fastest.
func inStanOrder(a, b string) int {
	key := func(column string) []string {
		parts := strings.Split(column, ".")
		slices.Reverse(parts[1:])
		return parts
	}
	return slices.Compare(key(a), key(b))
}

// check allows 4.5 standard errors in a mean, and 8% in an sd, which is as many for a kurtosis of 4.
func (s scene) check(t *testing.T, e engine.Engine) {
	result, err := s.predict(t, e)
	if s.refusal != "" {
		if err == nil || !strings.Contains(err.Error(), s.refusal) || problem.HintOf(err) == "" {
			t.Fatalf("got %v, want %q and a hint", err, s.refusal)
		}
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	remarks := strings.Join(slices.Concat(result.Warnings, result.Notes), "\n")
	if !strings.Contains(remarks, s.remark) || s.remark == "" && len(result.Warnings) > 0 {
		t.Errorf("the remarks are %q, want %q", remarks, s.remark)
	}
	for name, want := range s.want {
		mean, sd := stat.MeanStdDev(valuesOf(t, result, name), nil)
		if math.IsNaN(want.mean) != math.IsNaN(mean) || math.Abs(mean-want.mean) > 4.5*want.sd/math.Sqrt(sceneDraws)+1e-9 || math.Abs(sd-want.sd) > 0.08*want.sd+1e-9 {
			t.Errorf("%s is %.4g ± %.4g, want %.4g ± %.4g", name, mean, sd, want.mean, want.sd)
		}
	}
	if len(result.Scores) != len(s.density) {
		t.Fatalf("%d rows are scored, want %d", len(result.Scores), len(s.density))
	}
	tolerance := 1e-6
	if strings.Contains(remarks, "from the population") {
		tolerance = 0.07 // 3.5 times the Monte Carlo error that is aimed at
	}
	for i, want := range s.density {
		if got := result.Scores[i].Density; math.IsNaN(got) != math.IsNaN(want) || math.Abs(got-want) > tolerance {
			t.Errorf("the log predictive density of row %d is %.7g, want %.7g", i+1, got, want)
		}
	}
}

func valuesOf(t *testing.T, result *predict.Prediction, name string) []float64 {
	if a, b, isDifference := strings.Cut(name, "-"); isDifference {
		difference := slices.Clone(valuesOf(t, result, a))
		floats.Sub(difference, valuesOf(t, result, b))
		return difference
	}
	for _, c := range slices.Concat(result.Outcomes, result.Quantities) {
		if c.Name == name {
			return c.Values
		}
	}
	t.Fatalf("there is no column %s; the warnings are %q", name, result.Warnings)
	return nil
}

func checkAll(t *testing.T, scenes map[string]scene) {
	e := enginetest.Embedded(t)
	for name, s := range scenes {
		t.Run(name, func(t *testing.T) { s.check(t, e) })
	}
}

func normalDensity(x, mean, sd float64) float64 { return distuv.Normal{Mu: mean, Sigma: sd}.LogProb(x) }

// over returns the moments of a distribution on the integers from 0 to 2,000.
func over(mass func(k float64) float64) moments {
	var values, masses []float64
	for k := range 2001 {
		values, masses = append(values, float64(k)), append(masses, mass(float64(k)))
	}
	mean, sd := stat.PopMeanStdDev(values, masses)
	return moments{mean, sd}
}
