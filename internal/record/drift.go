package record

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/match"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/space"
)

// reach is how many standard deviations from its mean a belief counts as matched. Its widened
// points lie three times as far out as its draws.
const reach = 4

// drift says how the new posterior has left the region in which a parent was matched, or returns
// "". Out there, the old virtual observations are an extrapolation that no check can test.
func (s Step) drift(ctx context.Context, posterior []belief.Summary) (string, error) {
	f := s.Posterior.Lasting
	for _, parent := range s.Parents {
		if parent.Virtual.Source == match.Kept && len(parent.History) == 1 { // exact everywhere
			continue
		}
		if name, distance := furthest(parent.Posterior, posterior, f.Points(0).Names); distance > reach {
			return fmt.Sprintf("%s moved by %.1f sd", name, distance), nil
		}
		// Along a narrow direction the posterior can go far while no one parameter does. At a
		// distance of d sds the log likelihood is lower by about d²/2.
		starts, virtual := space.Grow(s.Model.Plan.Program, s.Batch, parent.Starts.Table()), s.Model.Text.Virtual.Table(parent.Data).All()
		if len(starts.Names) != len(f.Points(0).Names) {
			continue
		}
		ll, err := s.Model.Total(ctx, virtual, obs.Table{}, draws.Stack(starts, f.Points(20)))
		if err != nil {
			return "", err
		}
		drop := stat.Mean(ll[:len(starts.Rows)], nil) - stat.Mean(ll[len(starts.Rows):], nil)
		if drop > reach*reach/2+4*float64(len(starts.Names)) {
			return fmt.Sprintf("the parameters moved by %.1f sd together", math.Sqrt(2*drop)), nil
		}
	}
	return "", nil
}

// furthest returns the parameter whose mean moved by the most of its old standard deviations.
func furthest(before, after []belief.Summary, columns []string) (name string, distance float64) {
	old := map[string]belief.Summary{}
	for _, s := range before {
		old[s.Name] = s
	}
	for _, s := range after[:len(columns)] {
		if was, ok := old[s.Name]; ok && was.SD > 0 {
			if d := math.Abs(float64((s.Mean - was.Mean) / was.SD)); d > distance {
				name, distance = belief.Shown(s.Name, s.Label), d
			}
		}
	}
	return name, distance
}
