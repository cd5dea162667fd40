// Package match finds the virtual observations: it makes a pool of candidates, has the solver
// weigh them, and grows the pool or the draws until the match holds on draws that were kept apart.
package match

import (
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
)

// The values of Options.Method and Options.Candidates, and of Result.Source.
const (
	Auto       = "auto"
	Paper      = "paper"
	Predictive = "predictive"
	Data       = "data"
	Kept       = "kept"    // the rows as they were
	Earlier    = "earlier" // virtual observations of earlier steps
)

// Options are the user's choices.
type Options struct {
	Size       int // the most to keep; 0 for no limit
	Tolerance  float64
	Method     string
	Candidates string
}

// Input is a posterior, and everything that it rests on.
type Input struct {
	Options
	Model  *model.Model
	Old    []obs.Row      // virtual observations from earlier
	Batch  standata.Data  // the user's data, with the new rows
	Chains []*draws.Table // draws of the parameters
	Seed   uint32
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
	*matcher
	batch  obs.Table
	random *rand.Rand
}

func newJob(in Input) *job {
	j := &job{Input: in, batch: in.Model.Text.Real.Table(in.Batch), random: rand.New(rand.NewPCG(uint64(in.Seed), 1))}
	target := func(ctx context.Context, points *draws.Table) ([]float64, error) {
		return in.Model.Total(ctx, in.Old, j.batch, points)
	}
	j.matcher = newMatcher(in, target, obs.Total(in.Old)+float64(j.batch.Len()), j.random)
	return j
}

// Rows replaces the old virtual rows and the batch by new virtual rows. It returns the best that
// it finds, good or not: the caller must check them.
func Rows(ctx context.Context, in Input) (*Result, error) {
	j := newJob(in)
	if in.Method == Paper {
		return j.asPublished(ctx)
	}
	return j.search(ctx)
}

// CanKeep reports whether the options allow the rows to be kept as they are.
func CanKeep(in Input) bool {
	batch := in.Model.Text.Real.Table(in.Batch)
	return in.Method != Paper && (in.Candidates != Predictive || batch.Len() == 0) &&
		(in.Size == 0 || len(in.Old)+batch.CountDistinct(in.Size+1) <= in.Size)
}

// Keep returns the rows as they are, which is always exact, with a note of why.
func Keep(ctx context.Context, in Input, why string) (*Result, error) {
	return newJob(in).keep(ctx, why)
}

func (j *job) keep(ctx context.Context, why string) (*Result, error) {
	all, err := j.judge(ctx, obs.Distinct(slices.Concat(j.Old, j.batch.All())))
	if err != nil {
		return nil, err
	}
	if j.batch.Len() == 0 {
		return j.result(all, Earlier), nil
	}
	return j.result(all, Kept, "the rows are kept as they are: "+why), nil
}

func (j *job) result(best *match, source string, notes ...string) *Result {
	j.batch.MarkReal(best.rows)
	return j.matcher.result(best, source, notes...)
}

func (m *matcher) result(best *match, source string, notes ...string) *Result {
	return &Result{Rows: obs.Sorted(best.rows), Source: source, Residual: best.residual, Path: best.solved.Path,
		Notes: notes, model: m.model, target: m.target}
}
