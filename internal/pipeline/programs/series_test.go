package programs

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
	"github.com/stanwvo/stanwvo/internal/testkit/routetest"
)

// The expected log density is that of the unchanged program on both batches.
func TestSeries(t *testing.T) {
	eachProgram(t, "series", func(t *testing.T, p program) {
		first, second, dir := simulate(400, 1), simulate(200, 2), filepath.Join(t.TempDir(), "belief")
		second["late"], second["t"] = second["cens"], each(200, func(i int) float64 { return float64(400+i) / 3 })
		opts := pipeline.Options{Engine: "embedded", Output: dir, Adjust: func(s *setting.Settings) { s.Chains, s.IterWarmup, s.IterSampling, s.Compress = 2, 150, 200, "always" }}
		fitted := must(pipeline.Fit(t.Context(), pipeline.Source{Program: p.path, Data: dataFile(t, first)}, opts))(t)
		if p.contains(t, "note", strings.Join(fitted.Notes, "\n")); fitted.Belief.Route != "series" || (fitted.Belief.Virtual.Count == 0) != (p.expect["note"] != nil) {
			t.Errorf("the route is %s, with %d windows: %v", fitted.Belief.Route, fitted.Belief.Virtual.Count, fitted.Notes)
		}
		must(pipeline.Update(t.Context(), dir, dataFile(t, second), 0, opts))(t)

		file := must(syntax.Load(p.path))(t)
		read := func(values map[string]any) standata.Data {
			return must(must(datafile.Read(dataFile(t, values)))(t).Conform(flow.Resolve(file).Decls(syntax.Data), nil))(t)
		}
		joined := routetest.Appended("N")(read(first), read(second))
		if kl := must(oracle.ProgramKL(t.Context(), enginetest.Embedded(t), file.Src, joined, dir, 50))(t); !(kl < 0.005) {
			t.Errorf("the KL is %g", kl)
		}
	})
}

func TestTotals(t *testing.T) {
	eachProgram(t, "totals", func(t *testing.T, p program) {
		if findings, _, err := explain(t, p.path); err != nil || !strings.HasPrefix(findings, "route: totals") {
			t.Errorf("got %v, and\n%s", err, findings)
		}
	})
}
