package report

import (
	"fmt"
	"html/template"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// evidence shows how well the virtual observations of the latest step did.
type evidence struct {
	Kept      []string     // sentences on what they are, and how they were chosen
	Refitted  bool         // the model was sampled again from them
	Ranked    []*parameter // worst first
	Marginals []marginal
	Others    []marginal // of variables that have no element among the worst
	Chance    *noise     // what noise alone gives the worst parameter
	Pairs     []pair
	Weighting *weighting
	Curve     template.HTML
}

// parameter compares one scalar's two posteriors. Draws with the same index belong together
// across parameters.
type parameter struct {
	Name                    string
	Original, Reconstructed []float64 // draws
	Shift                   float64   // of the mean, in standard deviations
	Scale                   float64   // the reconstructed standard deviation over the original
}

// describeEvidence sets the refit beside the posterior that it should give.
func describeEvidence(m *belief.Manifest, latest Latest) evidence {
	absorbed := belief.Count(m.Absorbed(), m.RealUnit())
	kept := []string{fmt.Sprintf("So that the next batch can be added without the %s so far, stanwvo keeps %s.", absorbed, latest.Words.Kept), latest.Words.Are}
	if m.Uncompressed() {
		kept = []string{"stanwvo keeps " + latest.Words.Kept + ".", latest.Words.Are}
	} else if m.Asleep != nil {
		kept = []string{"stanwvo keeps all " + absorbed + ". " + m.Asleep.Describe() + ", as with `stanwvo show --variables`. A batch costs only the groups that it has rows for."}
	} else if m.Whole() {
		kept = []string{"Nothing has been compressed yet: stanwvo keeps the " + absorbed + " whole, for the next batch to be added to."}
	}
	ranked := worstFirst(parameters(m.Posterior, latest))
	worst := ranked[:min(len(ranked), maxMarginals)]
	curve := numbered(latest.Path[:min(len(latest.Path), max(0, len(latest.Weights)-1))])
	curve = append(curve, plotter.XY{X: float64(len(latest.Weights)), Y: m.Check.KL})
	return evidence{
		Kept:      append(kept, sentences(latest.Notes)...),
		Refitted:  len(latest.Refit) > 0,
		Ranked:    ranked,
		Marginals: slicex.Map(worst, plotMarginal),
		Others:    slicex.Map(otherVariables(ranked, len(worst)), plotMarginal),
		Chance:    worstByChance(latest.Comparison.Differences),
		Pairs:     pairs(ranked),
		Weighting: weigh(latest.Weights),
		Curve:     curvePlot(curve, m.Check.MaxKL),
	}
}

// parameters returns those that were compared, under the labels that they have in the posterior.
func parameters(posterior []belief.Marginal, latest Latest) (out []*parameter) {
	labels := map[string]string{}
	for _, s := range posterior {
		labels[s.Name] = s.Label
	}
	for j, column := range latest.Comparison.Names {
		name, d := draws.Bracketed(column), latest.Comparison.Differences[j]
		out = append(out, &parameter{
			Name: belief.Shown(name, labels[name]), Shift: d.Shift, Scale: math.Exp(d.LogScale),
			Original: slices.Concat(latest.Original.Column(column)...), Reconstructed: slices.Concat(latest.Refit.Column(column)...),
		})
	}
	return out
}
