package routetest

import (
	"maps"
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/predict"
)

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
