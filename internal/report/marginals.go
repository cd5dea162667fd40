package report

import (
	"cmp"
	"html/template"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/report/chart"
)

const maxMarginals, maxOthers = 6, 6

// marginal is the plot of one parameter's two posteriors.
type marginal struct {
	*Parameter
	Plot    template.HTML // empty if there is nothing to draw
	Dropped int           // draws that are not usable
}

// worstFirst orders the parameters by mismatch, and ties as they were given.
func worstFirst(parameters []Parameter) []*Parameter {
	ranked := make([]*Parameter, len(parameters))
	scores := make(map[*Parameter]float64, len(parameters))
	for i := range parameters {
		p := &parameters[i]
		ranked[i], scores[p] = p, mismatch(p)
	}
	slices.SortStableFunc(ranked, func(a, b *Parameter) int { return cmp.Compare(scores[b], scores[a]) })
	return ranked
}

// mismatch is shift²/2 + log²(scale), which near a match is the KL between two normals. What
// cannot be compared is the worst of all, unless it is one constant on both sides.
func mismatch(p *Parameter) float64 {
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
func otherVariables(ranked []*Parameter, n int) (others []*Parameter) {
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

// worstOf returns the errors that noise alone exceeds, at some one of n parameters, in one
// comparison out of twenty. It returns nil if the noise is unknown.
func (e Noise) worstOf(n int) *Noise {
	if n == 0 || !(e.Shift > 0 && chart.Usable(e.Shift+e.LogScale)) {
		return nil
	}
	z := distuv.UnitNormal.Quantile(1 - 0.025/float64(n))
	return &Noise{z * e.Shift, z * e.LogScale}
}

func marginals(parameters []*Parameter) []marginal {
	var shown []marginal
	for _, p := range parameters {
		m := marginal{Parameter: p}
		if plt := chart.Densities(p.Original, p.Reconstructed); plt != nil {
			m.Plot = chart.Render(plt, chart.Small)
		}
		for _, x := range slices.Concat(p.Original, p.Reconstructed) {
			if !chart.Usable(x) {
				m.Dropped++
			}
		}
		shown = append(shown, m)
	}
	return shown
}
