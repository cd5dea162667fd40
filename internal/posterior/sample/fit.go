package sample

import (
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/mcmc"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// TrialPoints is the number of points at which two log densities are compared. Two would show a
// difference; more guard against a branch that some points do not take.
const TrialPoints = 5

// Fit is a sample of a posterior.
type Fit struct {
	Chains     check.Chains         // the sampler's columns, the parameters, and the transformed ones that last
	Tunings    []engine.Tuning      // of each chain, if they are known
	Data       standata.Data        // that it was sampled on
	Options    engine.SampleOptions // that it was sampled with; both are zero for the user's own draws
	Summaries  []mcmc.Estimate      // of the parameters
	LogDensity []float64            // of the working program at Points(TrialPoints), if it is known
	Marginal   bool                 // the parameters that go with a batch were sampled too, and have been left out
	Verdict    check.Verdict
	Record     check.Record // of this fit if NUTS made it after a warmup, and else of the last one that it did
	Notes      []string

	// Of the user's own draws: what to tell about their files, and the method if it is not exact.
	Warnings    []string
	Approximate string
	Unproven    string // a file whose log density could not be compared with the program's, or ""

	parameters []string
	ends       []standata.Data // where its chains stopped, with any hidden parameters
	mended     float64         // the share of the transitions that would have diverged without shorter steps
	origins    []*csvio.File   // for each chain of the user's own draws, what its sampler recorded, or nil
}

func (s Sampler) newFit(m *model.Model, chains check.Chains, divergent float64) *Fit {
	f := &Fit{Chains: withParameters(m, chains, m.ParameterNames()), parameters: m.ParameterNames(), Verdict: check.Verdict{MaxKL: s.MaxKL}}
	parameters := f.Parameters()
	f.Summaries = parameters.Summaries()
	f.Verdict.Sampler(f.Chains, parameters.Names(), f.Summaries, divergent)
	f.Record = check.Record{Effective: f.Verdict.ESS / f.draws(), Diverged: f.Verdict.Divergences > 0}
	return f
}

// withParameters returns the columns that a Fit of the given parameters has.
func withParameters(m *model.Model, chains check.Chains, parameters []string) check.Chains {
	sampler := slicex.Filter(chains.Names(), func(column string) bool { return strings.HasSuffix(column, "__") })
	kept := slices.Concat(sampler, parameters, m.Lasting(syntax.TransformedParameters))
	if m.Text.Generate == "" { // they are not computed afterwards
		kept = append(kept, m.Lasting(syntax.GeneratedQuantities)...)
	}
	return chains.Select(kept...)
}

// keepOwn drops the transient parameters of earlier batches, given the columns of those that are this one's.
func (f *Fit) keepOwn(m *model.Model, own []string) {
	transient := flow.Names(m.Plan.Transient)
	if len(transient) == 0 {
		return
	}
	isOwn := map[string]bool{}
	for _, column := range own {
		isOwn[column] = true
	}
	kept := func(names []string) []int {
		return slicex.Filter(slicex.Indices(len(names)), func(j int) bool { return isOwn[names[j]] || !slices.Contains(transient, draws.Variable(names[j])) })
	}
	f.Summaries = slicex.Pick(f.Summaries, kept(f.Points(0).Names))
	columns := kept(f.Chains.Names())
	f.Chains = slicex.Map(f.Chains, func(chain *draws.Table) *draws.Table {
		return &draws.Table{Names: slicex.Pick(chain.Names, columns), Rows: slicex.Map(chain.Rows, func(row []float64) []float64 { return slicex.Pick(row, columns) })}
	})
}

// Parameters returns the draws of the parameters alone.
func (f *Fit) Parameters() check.Chains { return f.Chains.Select(f.parameters...) }

// Points returns n draws of the parameters, evenly spaced through the chains.
func (f *Fit) Points(n int) *draws.Table { return f.Chains.Spaced(n).Select(f.parameters...) }

// Lasting returns the fit without its transient parameters, but with the health of the whole. If
// there were any, it has no tuning and no log density, since those belong to all the parameters.
func (f *Fit) Lasting(m *model.Model) *Fit {
	out := *f
	out.Verdict, out.parameters = f.Verdict.Clone(), m.Lasting(syntax.Parameters)
	if len(out.parameters) == len(f.parameters) {
		return &out
	}
	out.Marginal, out.Tunings, out.LogDensity = true, nil, nil
	out.Chains = withParameters(m, f.Chains, out.parameters)
	out.Summaries = out.Parameters().Summaries()
	return &out
}

func (f *Fit) draws() float64 { return float64(len(f.Chains) * len(f.Chains[0].Rows)) }

// Steps returns how many gradients the sampler took for a draw, and how many NUTS would have without a shape.
func (f *Fit) Steps() (own, plain float64) {
	own = 15 // is usual, where the user's files do not say
	if steps := f.Chains.Column("n_leapfrog__"); steps != nil {
		own = floats.Sum(slices.Concat(steps...)) / f.draws()
	}
	if f.Shaped() {
		return own, f.Tunings[0].Steps
	}
	return own, own
}

// Shaped reports whether the fit was sampled with a shape, which its tunings then have.
func (f *Fit) Shaped() bool { return f.Tunings != nil && f.Tunings[0].Shape != nil }
