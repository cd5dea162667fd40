package routetest

import (
	"cmp"
	"html"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/predict"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// suite is one case on one engine.
type suite struct {
	Case
	t        *testing.T
	dir      string
	engine   engine.Engine
	batches  []standata.Data
	compress string                 // the setting for the next step
	refits   map[int]oracle.Moments // by the number of batches
}

const (
	chains, warmup, samples = 2, 200, 800
	// maxKL is a tenth of an sd in a mean. maxShift and maxScale allow for the Monte Carlo error of two fits.
	maxKL, maxShift, maxScale = 0.005, 0.2, 0.15
)

func (s *suite) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *suite) path(names ...string) string { return filepath.Join(s.dir, filepath.Join(names...)) }

func (s *suite) file(data standata.Data) string {
	s.must(oracle.WriteData(s.path("data.json"), data))
	return s.path("data.json")
}

func (s *suite) options(out string) pipeline.Options {
	return pipeline.Options{Opened: s.engine, Output: s.path(out), Reading: s.Reading,
		Adjust: func(set *setting.Settings) {
			set.Chains, set.IterWarmup, set.IterSampling, set.Compress = chains, warmup, samples, s.compress
		}}
}

func (s *suite) fit(out string, batch standata.Data) {
	s.t.Helper()
	s.must(os.WriteFile(s.path("model.stan"), []byte(s.Program), 0o600))
	outcome, err := pipeline.Fit(s.t.Context(), pipeline.Source{Program: s.path("model.stan"), Data: s.file(batch)}, s.options(out))
	if s.must(err); outcome.Belief.Route != s.Route {
		s.t.Fatalf("the route is %s, want %s", outcome.Belief.Route, s.Route)
	}
}

func (s *suite) update(dir string, batch standata.Data, out string, discount float64) error {
	_, err := pipeline.Update(s.t.Context(), s.path(dir), s.file(batch), discount, s.options(out))
	return err
}

func (s *suite) summary(dir, name string) belief.Marginal {
	b := modeltest.Must(belief.Read(s.path(dir)))(s.t)
	return b.Posterior[slices.IndexFunc(b.Posterior, func(p belief.Marginal) bool { return p.Name == name })]
}

// reports looks for some text in a belief's report, and for all that the route has to say there.
func (s *suite) reports(dir string, parts ...string) {
	s.t.Helper()
	b := modeltest.Must(belief.Read(s.path(dir)))(s.t)
	r := modeltest.Must(routes.Named(b.Route, b.Reading))(s.t)
	page := modeltest.Must(os.ReadFile(s.path(dir, belief.ReportFile)))(s.t)
	words := r.Describe(b.Virtual)
	if parts = append(parts, "model.stan", b.Accuracy(), words.Reveals); !b.Whole() {
		parts = append(parts, words.Kept, words.Are)
	}
	text := html.UnescapeString(string(page))
	for _, part := range parts {
		if part == "" || !strings.Contains(text, part) {
			s.t.Errorf("the report of %s lacks %q", dir, part)
		}
	}
}

// equals compares a belief with the unchanged program on the joined batches, run by the embedded
// engine: by their log densities or, where the belief has dropped parameters, by sampling.
func (s *suite) equals(dir, what string, batches ...standata.Data) {
	s.t.Helper()
	ctx, judge, program, joined := s.t.Context(), enginetest.Embedded(s.t), cmp.Or(s.Joined, s.Program), batches[0]
	for _, batch := range batches[1:] {
		joined = s.Join(joined, batch)
	}
	if !s.Drops {
		kl, err := oracle.ProgramKL(ctx, judge, program, joined, s.path(dir), 100)
		if s.must(err); !(kl <= maxKL) {
			s.t.Errorf("after %s the KL is %.2g", what, kl)
		}
		return
	}
	want := s.refits[len(batches)]
	if want == nil {
		want = modeltest.Must(oracle.Refit(ctx, judge, program, joined, samples))(s.t)
		s.refits[len(batches)] = want
	}
	b := modeltest.Must(belief.Read(s.path(dir)))(s.t)
	if shift, scale, name := want.Worst(b); !(shift <= maxShift && scale <= maxScale) {
		s.t.Errorf("after %s a mean is off by %.2f sd and an sd by %.0f%%; see %s", what, shift, 100*scale, name)
	}
}

// compressed sees that a belief holds virtual observations, and fewer than the real ones.
func (s *suite) compressed(dir string) {
	s.t.Helper()
	b := modeltest.Must(belief.Read(s.path(dir)))(s.t)
	if v := b.Virtual; v.Count == v.Waiting() || v.Count+v.Tail >= b.Absorbed() {
		s.t.Errorf("%s is not compressed: it has %+v for %d", dir, v, b.Absorbed())
	}
}

// predicts sees that a belief, which has absorbed the past, predicts a batch without its outcomes, and
// scores it with them.
func (s *suite) predicts(dir string, past, batch standata.Data) {
	s.t.Helper()
	// maxMiss is in predictive sds: six standard errors of a mean of so many independent draws.
	maxMiss := 6 / math.Sqrt(chains*samples)
	blind := maps.Clone(batch)
	delete(blind, s.Outcome)
	result := s.predict(dir, blind)
	want := s.Expected(past, batch, func(name string) float64 { return float64(s.summary(dir, name).Mean) })
	if len(result.Outcomes) != len(want) || result.Scores != nil {
		s.t.Fatalf("%d outcomes are drawn and %d scored, want %d and none", len(result.Outcomes), len(result.Scores), len(want))
	}
	normal := 0.0 // the log predictive density, if the draws were normal
	for i, column := range result.Outcomes {
		mean, sd := stat.MeanStdDev(column.Values, nil)
		if !(math.Abs(mean-want[i]) <= maxMiss*sd) {
			s.t.Errorf("%s is predicted as %.3g ± %.2g, want %.3g", column.Name, mean, sd, want[i])
		}
		normal += distuv.Normal{Mu: mean, Sigma: sd}.LogProb(batch[s.Outcome].Vals[i])
	}
	// None of the cases is further from a normal than this, for each value.
	const maxGap = 0.1
	if got, _ := s.predict(dir, batch).Density(); !(math.Abs(got-normal) <= maxGap*float64(len(want))) {
		s.t.Errorf("the log predictive density is %.1f, and that of normals like the draws %.1f", got, normal)
	}
}

func (s *suite) predict(dir string, batch standata.Data) *predict.Prediction {
	s.t.Helper()
	opts := s.options("")
	opts.Output = ""
	result, _, err := pipeline.Predict(s.t.Context(), pipeline.Query{Dir: s.path(dir), Data: s.file(batch)}, opts)
	s.must(err)
	return result
}
