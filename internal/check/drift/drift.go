// Package drift tells whether a step has found what its parents expected. If not, the new data may have other
// units or codings. [Step.Judge] is the entry point.
package drift

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/route"
)

// Step is a posterior, and what it was reached from.
type Step struct {
	model.Evidence
	Rewrite   route.Rewrite
	Parents   []*belief.Belief // several for a merge
	Sampler   sample.Sampler
	Fit       *sample.Fit       // of the lasting parameters
	Marginals []belief.Marginal // of those first
}

// Finding is how a step differs from what its parents expected.
type Finding struct {
	Warning string         // "" if it does not
	LogLik  *belief.Number // of a new row, on average, at the new posterior
}

const (
	// jointly is how many sds the parameters must move together, beyond what chance explains, to disagree.
	jointly = 4
	// A parameter that moves by more than unlikely of its old sds disagrees with the belief. One that
	// moves by more than notable is named then.
	unlikely, notable = 6, 3
	// A batch disagrees if its log predictive density is worse than expected by more than this for
	// each row, and by more than chance allows, with rowSD as a generous sd of one row's.
	worsePerRow, rowSD = 1, 2
	mostRows           = 50_000 // give their mean log density to a hundredth
	changeDraws        = 12
)

// Judge compares the step with its parents.
func (s Step) Judge(ctx context.Context) (c Finding, err error) {
	points := s.Fit.Points(changeDraws)
	predicted, expected, err := s.predictive(ctx, points, &c)
	if err != nil {
		return c, err
	}
	rows := float64(s.Rewrite.Count(s.Batch))
	surprised := rows*(expected-predicted) > max(worsePerRow*rows, unlikely*rowSD*math.Sqrt(rows))
	for _, parent := range s.Parents {
		moves, _ := belief.Moves([]*belief.Belief{parent}, s.Marginals[:len(points.Names)])
		moves = slices.DeleteFunc(moves, func(m belief.Move) bool { return math.Abs(m.SDs) <= notable || !m.Outside })
		together, err := s.jointMove(ctx, parent, points)
		if err != nil {
			return c, err
		}
		far := together > 0 || len(moves) > 0 && math.Abs(moves[0].SDs) > unlikely
		switch {
		case c.Warning != "":
		case len(s.Parents) > 1 && far:
			c.Warning = "the beliefs disagree with one another: against one of them, " + describe(moves, together) + "; see that all use the same units and codings"
		case far || surprised:
			text := "this batch disagrees with the belief: " + describe(moves, together)
			if expected > predicted {
				text += fmt.Sprintf(", and the batch's log predictive density is %.3g for each row, where about %.3g was expected", predicted, expected)
			}
			c.Warning = text + "; see that its units and codings are as before"
		}
	}
	return c, nil
}

// predictive returns the mean log density of a new row under the parent, and what that was for the
// rows before. Either may be NaN. It also sets the finding's LogLik.
func (s Step) predictive(ctx context.Context, points *draws.Table, c *Finding) (predicted, expected float64, err error) {
	rows, now := float64(s.Rewrite.Count(s.Batch)), len(points.Rows)
	if rows == 0 || s.Fit.Marginal { // integrating the other parameters out costs too much for a warning
		return math.NaN(), math.NaN(), nil
	}
	if len(s.Parents) > 0 {
		points = draws.Stack(points, s.startsOf(s.Parents[0]))
	}
	if whole := s.Model.Text.Whole; rows > mostRows && s.Model.Plan.Units.Exchangeable {
		s.Batch, rows = whole.Sample(s.Batch, mostRows, s.Sampler.Random(sample.ForProof)), mostRows
	}
	ll, err := s.Rewrite.LogLikelihood(ctx, s.Evidence, points)
	if ll == nil {
		return math.NaN(), math.NaN(), err
	}
	c.LogLik = new(belief.Round(stat.Mean(ll[:now], nil)/rows, 4))
	var sum, earlier float64
	for _, parent := range s.Parents {
		for _, step := range parent.History {
			if step.LogLik != nil {
				sum, earlier = sum+float64(step.Rows)*float64(*step.LogLik), earlier+float64(step.Rows)
			}
		}
	}
	if earlier == 0 {
		return math.NaN(), math.NaN(), nil
	}
	// While the belief is young, or the batch brings new groups, a few draws cannot tell how well it
	// predicts. The fit at the new posterior errs on the quiet side, and serves then.
	predicted = (floats.LogSumExp(ll[now:]) - math.Log(float64(len(ll)-now))) / rows
	if join.Grew(s.Model, s.Parents[0]) || earlier < 10*float64(len(points.Names)) {
		predicted = float64(*c.LogLik)
	}
	return predicted, sum / earlier, nil
}

// startsOf returns a parent's stored draws, with today's parameters.
func (s Step) startsOf(parent *belief.Belief) *draws.Table {
	m := s.Model
	return m.LastingParameters(space.Extend(m.Sized, m.Base, parent.Starts.Table(), s.Sampler.Random(sample.ForProof)))
}

// jointMove returns how many sds the posterior has moved from a parent's, or 0 if chance explains it.
// Along a narrow direction it can go far while no one parameter does. At a distance of d sds the
// parent's log likelihood is lower by about d²/2.
func (s Step) jointMove(ctx context.Context, parent *belief.Belief, points *draws.Table) (float64, error) {
	starts, virtual := s.startsOf(parent), parent.Parts(s.Model).Sampled()
	if s.Model.Hides(virtual) || len(starts.Names) != len(points.Names) { // groups may sleep
		return 0, nil
	}
	ll, err := s.Model.Total(ctx, virtual, evidence.View{}, draws.Stack(starts, points))
	if err != nil {
		return 0, err
	}
	drop := stat.Mean(ll[:len(starts.Rows)], nil) - stat.Mean(ll[len(starts.Rows):], nil)
	if drop > jointly*jointly/2+4*float64(len(starts.Names)) {
		return math.Sqrt(2 * drop), nil
	}
	return 0, nil
}

func describe(moves []belief.Move, together float64) string {
	const named = 3
	var parts []string
	for _, m := range moves[:min(len(moves), named)] {
		parts = append(parts, fmt.Sprintf("%s moved by %.1f sd", m.After.Shown(), math.Abs(m.SDs)))
	}
	switch {
	case parts != nil:
		return strings.Join(parts, ", ")
	case together > 0:
		return fmt.Sprintf("the parameters moved by %.1f sd together", together)
	}
	return "no parameter moved far"
}
