package report

import (
	"cmp"
	"html/template"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/posterior/mcmc"
	"github.com/stanwvo/stanwvo/internal/report/chart"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const maxMarginals, maxOthers = 6, 6

// marginal is the plot of one parameter's two posteriors.
type marginal struct {
	*parameter
	Plot    template.HTML // empty if there is nothing to draw
	Dropped int           // draws that are not usable
}

// worstFirst sorts the parameters by mismatch, and leaves ties as they were given.
func worstFirst(parameters []*parameter) []*parameter {
	slices.SortStableFunc(parameters, func(a, b *parameter) int { return cmp.Compare(mismatch(b), mismatch(a)) })
	return parameters
}

// mismatch is shift²/2 + log²(scale), which near a match is the KL between two normals. What
// cannot be compared is the worst of all, unless it is one constant on both sides.
func mismatch(p *parameter) float64 {
	logScale := math.Log(p.Scale)
	if score := p.Shift*p.Shift/2 + logScale*logScale; chart.Usable(score) {
		return score
	}
	if len(p.Original) > 0 && len(p.Reconstructed) > 0 {
		differs := func(x float64) bool { return x != p.Original[0] }
		if !slices.ContainsFunc(p.Original, differs) && !slices.ContainsFunc(p.Reconstructed, differs) {
			return 0
		}
	}
	return math.Inf(1)
}

// otherVariables returns the worst element of each variable that has none among the first n, so
// that one long vector does not hide the rest of the model.
func otherVariables(ranked []*parameter, n int) (others []*parameter) {
	seen := map[string]bool{}
	for i, p := range ranked {
		variable := splitName(p.Name).Variable
		if i >= n && !seen[variable] && len(others) < maxOthers {
			others = append(others, p)
		}
		seen[variable] = true
	}
	return others
}

// name is a parameter's name, in the two parts between which a line may break.
type name struct{ Variable, Index string }

func splitName(s string) name {
	variable, _, _ := strings.Cut(s, "[")
	return name{variable, s[len(variable):]}
}

// noise is a Monte Carlo error of a parameter's Shift, and of the log of its Scale.
type noise struct{ Shift, LogScale float64 }

// worstByChance returns the errors that noise alone exceeds, at some one of the parameters, in one
// comparison out of twenty. It returns nil if the noise is unknown.
func worstByChance(differences []mcmc.Difference) *noise {
	shift := median(slicex.Map(differences, func(d mcmc.Difference) float64 { return d.ShiftSE }))
	logScale := median(slicex.Map(differences, func(d mcmc.Difference) float64 { return d.LogScaleSE }))
	if !(shift > 0 && chart.Usable(shift+logScale)) {
		return nil
	}
	z := distuv.UnitNormal.Quantile(1 - 0.025/float64(len(differences)))
	return &noise{z * shift, z * logScale}
}

func plotMarginal(p *parameter) marginal {
	all := slices.Concat(p.Original, p.Reconstructed)
	m := marginal{parameter: p, Dropped: len(all) - slicex.Count(all, chart.Usable)}
	if plt := chart.Densities(p.Original, p.Reconstructed); plt != nil {
		m.Plot = chart.Render(plt, chart.Small)
	}
	return m
}
