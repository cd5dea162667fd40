// Package match finds the virtual observations: it makes a pool of candidates, has the solver
// weigh them, and grows the pool or the draws until the match holds on draws that were kept apart.
package match

import (
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/setting"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
)

// The values of the settings Method and Candidates, and of Result.Source.
const (
	Auto       = "auto"
	Paper      = "paper"
	Predictive = "predictive"
	Data       = "data"
	Kept       = "kept"    // the rows as they were
	Earlier    = "earlier" // virtual observations of earlier steps
)

// Input is a posterior, everything that it rests on, and the user's choices.
type Input struct {
	model.Evidence
	setting.Settings
	Chains  []*draws.Table // draws of the parameters
	Lasting []*draws.Table // draws of those that are not transient, which may come from a better fit
	Seed    uint32
}

// Compression is what a route offers in place of the evidence.
type Compression struct {
	// Choices are to be checked in turn, until one passes.
	Choices []*Result
	// Noise is roughly the KL that is lost because the target is itself an estimate. Held-out
	// draws cannot show it, since the same estimate is the truth there too.
	Noise float64
	// Whole, if it is not nil, returns the observations as they are, with a note of why.
	Whole func(ctx context.Context, why string) (*Result, error)
}

// Result is the virtual observations, in a canonical order.
type Result struct {
	Rows     []obs.Row
	Source   string    // where the candidates came from
	Residual []float64 // virtual minus true log likelihood, at held-out draws
	Path     []float64 // the KL that the solver had reached at each size, from 1
	Notes    []string

	model  *model.Model
	target Target
}

// ResidualAt returns the virtual minus the true log likelihood at each point.
func (r *Result) ResidualAt(ctx context.Context, points *draws.Table) ([]float64, error) {
	target, err := r.target(ctx, points)
	if err != nil {
		return nil, err
	}
	residual, err := r.model.Total(ctx, r.Rows, obs.Table{}, points)
	if err != nil {
		return nil, err
	}
	floats.Sub(residual, target)
	return residual, nil
}

// job is one compression of rows.
type job struct {
	Input
	*Matcher
	batch  obs.Table
	random *rand.Rand
}

func newJob(in Input) *job {
	j := &job{Input: in, batch: in.Model.Text.Real.Table(in.Batch), random: rand.New(rand.NewPCG(uint64(in.Seed), 1))}
	target := func(ctx context.Context, points *draws.Table) ([]float64, error) {
		return in.Model.Total(ctx, in.Old, j.batch, points)
	}
	j.Matcher = NewMatcher(in, target, obs.Total(in.Old)+float64(j.batch.Len()), j.random)
	return j
}

// Observations replaces the old virtual observations and those of the batch by a few of them, or of
// their like. It returns the best that it finds, good or not: the caller must check them.
func Observations(ctx context.Context, in Input) (*Compression, error) {
	j, out := newJob(in), &Compression{}
	find := j.search
	if in.Method == Paper {
		find = j.asPublished
	}
	result, err := find(ctx)
	if err != nil {
		return nil, err
	}
	if out.Choices = []*Result{result}; j.canKeep() && result.Source != Kept {
		out.Whole = j.keep
	}
	return out, nil
}

// canKeep reports whether the options allow the rows to be kept as they are.
func (j *job) canKeep() bool {
	return j.Method != Paper && (j.Candidates != Predictive || j.batch.Len() == 0) &&
		(j.Size == 0 || len(j.Old)+j.batch.CountDistinct(j.Size+1) <= j.Size)
}

// keep returns the rows as they are, which is always exact, with a note of why.
func (j *job) keep(ctx context.Context, why string) (*Result, error) {
	all, err := j.Judge(ctx, obs.Distinct(slices.Concat(j.Old, j.batch.All())))
	if err != nil {
		return nil, err
	}
	if j.batch.Len() == 0 {
		return j.result(all, Earlier), nil
	}
	return j.result(all, Kept, "the rows are kept as they are: "+why), nil
}

func (j *job) result(best *Match, source string, notes ...string) *Result {
	j.batch.MarkReal(best.Rows)
	return j.Result(best, source, notes...)
}

// Result returns a match as it is handed on.
func (m *Matcher) Result(best *Match, source string, notes ...string) *Result {
	return &Result{Rows: obs.Sorted(best.Rows), Source: source, Residual: best.residual, Path: best.solved.Path,
		Notes: notes, model: m.model, target: m.target}
}
