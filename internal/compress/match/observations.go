package match

import (
	"context"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

// job is one search among observations that are like the batch's.
type job struct {
	*Matcher
	batch evidence.View
}

// Observations replaces the old virtual observations and those of the batch by a few of them, or of
// their like.
func Observations(ctx context.Context, in Input) (*Compression, error) {
	batch := in.Model.Text.Real.Table(in.Batch)
	p := Problem{Weight: float64(batch.Len()), Random: in.Stream(SearchStream)}
	p.Batch = func(ctx context.Context, points *draws.Table) ([]float64, error) {
		return in.Model.Total(ctx, nil, batch, points)
	}
	p.Search = func(ctx context.Context, m *Matcher) ([]*Proposal, error) {
		j := &job{m, batch}
		find := j.search
		if in.Method == Paper {
			find = j.asPublished
		}
		result, err := find(ctx)
		return []*Proposal{result}, err
	}
	if (&job{&Matcher{Input: in}, batch}).canKeep() {
		p.Whole = func(ctx context.Context, m *Matcher, why string) (*Proposal, error) {
			return (&job{m, batch}).keep(ctx, why)
		}
	}
	return Compress(ctx, in, p)
}

// canKeep reports whether the options allow the rows to be kept as they are.
func (j *job) canKeep() bool {
	return j.Method != Paper && (j.Candidates != Predictive || j.batch.Len() == 0) &&
		(j.Size == 0 || len(j.Old)+j.batch.CountDistinct(j.Size+1) <= j.Size)
}

// keep returns the rows as they are, with a note of why.
func (j *job) keep(_ context.Context, why string) (*Proposal, error) {
	whole := j.AsTheyAre(slices.Concat(j.Old, j.batch.All()), Earlier)
	if j.batch.Len() > 0 {
		whole.Source, whole.Notes = Kept, []string{"the " + belief.Plural(j.Model.Plan.Units.Virtual) + " are kept as they are: " + why}
	}
	return whole, nil
}

func (j *job) result(best *Match, source string, notes ...string) *Proposal {
	j.batch.MarkReal(best.Rows)
	return j.Result(best, source, notes...)
}
