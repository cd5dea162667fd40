package report

import (
	"cmp"
	"html/template"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/chart"
)

const maxMarginals = 12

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

func marginals(ranked []*Parameter) []marginal {
	var shown []marginal
	for _, p := range ranked[:min(len(ranked), maxMarginals)] {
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
