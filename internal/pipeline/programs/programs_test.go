package programs

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

// program is a test program, with what its comments expect.
type program struct {
	path   string
	expect map[string][]string
	line   int // of the "refused" comment
}

var directive = regexp.MustCompile(`// (explain|note|held|stanc|refused|hint): (.*)`)

func eachProgram(t *testing.T, dir string, test func(*testing.T, program)) {
	enginetest.Embedded(t) // skips if there is none
	paths := must(filepath.Glob(filepath.Join("testdata", dir, "*.stan")))(t)
	if len(paths) == 0 {
		t.Fatalf("no programs in %s", dir)
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".stan"), func(t *testing.T) {
			t.Parallel()
			p := program{path: path, expect: map[string][]string{}}
			for i, line := range strings.Split(string(must(os.ReadFile(path))(t)), "\n") {
				if match := directive.FindStringSubmatch(line); match != nil {
					if p.expect[match[1]] = append(p.expect[match[1]], match[2]); match[1] == "refused" {
						p.line = i + 1
					}
				}
			}
			test(t, p)
		})
	}
}

func (p program) contains(t *testing.T, kind, text string) {
	t.Helper()
	for _, want := range p.expect[kind] {
		if !strings.Contains(text, want) {
			t.Errorf("%s: want %q in:\n%s", kind, want, text)
		}
	}
}

func explain(t *testing.T, path string) (findings, notes string, err error) {
	source := pipeline.Source{Program: path, Data: dataFile(t, simulate(30, 1))}
	found, outcome, err := pipeline.Explain(t.Context(), source, pipeline.Options{Engine: "embedded"})
	for _, finding := range found {
		findings += finding.Topic + ": " + strings.Join(finding.Lines, "\n") + "\n"
	}
	return findings, strings.Join(slices.Concat(outcome.Notes, outcome.Warnings), "\n"), err
}

func TestRefused(t *testing.T) {
	eachProgram(t, "refused", func(t *testing.T, p program) {
		findings, _, err := explain(t, p.path)
		if err == nil {
			t.Fatalf("accepted:\n%s", findings)
		}
		if place := fmt.Sprintf("%s:%d:", p.path, p.line); !strings.HasPrefix(err.Error(), place) {
			t.Errorf("want the place %s, got %v", place, err)
		}
		p.contains(t, "refused", err.Error())
		p.contains(t, "hint", problem.HintOf(err))
	})
}

func TestAccepted(t *testing.T) {
	eachProgram(t, "accepted", func(t *testing.T, p program) {
		findings, notes, err := explain(t, p.path)
		if err != nil {
			t.Fatal(err)
		}
		p.contains(t, "explain", findings)
		p.contains(t, "note", notes)

		var logLik string
		if strings.Contains(findings, "from log_lik") {
			logLik = "log_lik"
		}
		e := enginetest.Embedded(t)
		m, data := rewritten(t, e, p.path, simulate(23, 2), logLik)
		p.checkText(t, m)
		compareWithOriginal(t, e, p, m, data)
	})
}

// The embedded engine cannot run these, and a build takes too long, so they are only compiled.
func TestProgramsThatNeedCmdStan(t *testing.T) {
	eachProgram(t, "cmdstan", func(t *testing.T, p program) {
		m, _ := rewritten(t, enginetest.Embedded(t), p.path, simulate(23, 2), "")
		p.checkText(t, m)
		if m.Plan.RestsOnTrial() && len(m.Plan.Held) > 0 {
			t.Errorf("with its summaries held, the rows should be plainly independent: %v", m.Plan.Refusal())
		}
	})
}

// checkText checks what is held, and that both compilers take the three generated programs.
func (p program) checkText(t *testing.T, m *model.Model) {
	t.Helper()
	var held []string
	for _, summary := range m.Plan.Held {
		held = append(held, m.Plan.Brief(summary.Sites[0].Expr))
	}
	if got, want := strings.Join(held, ", "), strings.Join(p.expect["held"], ", "); got != want {
		t.Errorf("held %q, want %q", got, want)
	}
	if slices.Contains(p.expect["stanc"], "embedded") {
		return
	}
	for _, text := range []string{m.Text.Reference, m.Text.Summaries, m.Text.Weighted, m.Text.Working} {
		enginetest.CheckStanc(t, text)
		if !slices.Contains(p.expect["stanc"], "2.39") {
			enginetest.CheckOldestStanc(t, text)
		}
	}
}

// rewritten returns a program's model, not yet bound, and its data.
func rewritten(t *testing.T, e engine.Engine, path string, values map[string]any, logLik string) (*model.Model, standata.Data) {
	t.Helper()
	prog := must(flow.Restate(must(syntax.Load(path))(t)))(t)
	data := must(must(datafile.Read(dataFile(t, values)))(t).Conform(prog.Decls(syntax.Data), nil))(t)
	attempts := routes.Admit(route.Request{Program: prog, Batch: data, Options: setting.Values{"log-lik": cmp.Or(logLik, "none")}})
	attempt := attempts[slices.IndexFunc(attempts, func(a routes.Attempt) bool { return a.Route.Name() == "rows" })]
	plan, text := must(attempt.Route.Rewrite(prog, must(attempt.Reading, attempt.Refusal)(t)))(t).Programs()
	return must(model.New(t.Context(), e, plan, text))(t), data
}

// somePoints returns a few valid parameter values.
func somePoints(t *testing.T, m *model.Model, data standata.Data) *draws.Table {
	t.Helper()
	opts := engine.SampleOptions{Chains: 1, Warmup: 30, Samples: 12, MaxTreedepth: 3, Seed: 1}
	return m.Parameters(must(m.Reference.Sample(t.Context(), data, opts))(t)[0].Draws).Pick([]int{0, 4, 8, 11})
}

// compareWithOriginal runs the program without any restating on data that explain did not see. The
// weighted program must have its log density with the rows all virtual, each twice at weight 1/2,
// and must run its generated quantities with no new rows.
func compareWithOriginal(t *testing.T, e engine.Engine, p program, m *model.Model, data standata.Data) {
	ctx, points := t.Context(), somePoints(t, m, data)
	source := m.Plan.Src
	if !slices.Contains(p.expect["stanc"], "old") {
		source = must(flow.Modernised(must(syntax.Load(p.path))(t)))(t).Src
	}
	want := must(must(e.Compile(ctx, p.path, source))(t).LogDensity(ctx, data, points))(t)

	m = must(m.Hold(ctx, data))(t)
	halves := m.Text.Real.Table(data).All()
	for i := range halves {
		halves[i].Weight = 0.5
	}
	virtual := m.Data(nil, slices.Concat(halves, halves))
	got := must(m.Weighted.LogDensity(ctx, virtual, points))(t)
	for i := range want {
		if gap := (got[i] - got[0]) - (want[i] - want[0]); !(math.Abs(gap) < 1e-5) {
			t.Fatalf("log densities %v, want %v up to a constant", got, want)
		}
	}
	if want[0] == want[len(want)-1] {
		t.Error("the points do not differ")
	}
	chain := must(m.Weighted.Sample(ctx, virtual, engine.SampleOptions{Chains: 1, Warmup: 5, Samples: 1, MaxTreedepth: 2, Inits: []standata.Data{points.Point(0)}}))(t)[0]
	if lasting := chain.Draws.Select(m.Lasting(syntax.GeneratedQuantities)...); slices.ContainsFunc(lasting.Rows[0], math.IsNaN) {
		t.Errorf("with no new rows, %v are %v", lasting.Names, lasting.Rows[0])
	}
}
