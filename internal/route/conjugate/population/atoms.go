package population

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/wvo"
)

// Weighting is the weights of virtual groups that are made of point atoms. Their log likelihood is
//
//	l(x) = Σₖ Groups[k] · log Σᵢ Atoms[k][i] · p(z[k][i] | x)
type Weighting struct {
	Groups []float64   // they sum to the number of real groups
	Atoms  [][]float64 // each sums to 1
}

// WeighAtoms improves a weighting, whose weights must be positive, so that l matches the target at
// posterior draws. Each density is draws × atoms. The groups' weights change only if free is set.
//
// The problem is not convex, and with free groups the optimum can match every draw and still put
// the posterior's mass where there are none. The result must be checked by a refit.
func WeighAtoms(densities []*mat.Dense, target []float64, start Weighting, free bool) Weighting {
	// The search ends once patience iterations have gained less than enough, a KL far below any that
	// the check could see. The limit on all iterations bounds its time.
	const iterations, patience, enough = 300, 20, 1e-7
	o, logits := newAtomObjective(densities, target, start, free), logs(slices.Concat(start.Atoms...))
	if free {
		logits = append(logits, logs(start.Groups)...)
	}
	problem := optimize.Problem{
		Func: func(x []float64) float64 { return o.evaluate(nil, x) },
		Grad: func(gradient, x []float64) { o.evaluate(gradient, x) },
	}
	settings := &optimize.Settings{MajorIterations: iterations, Converger: &optimize.FunctionConverge{Absolute: enough, Iterations: patience}}
	// An error means that the line search could go no further; the result is still the best point.
	result, _ := optimize.Minimize(problem, logits, settings, &optimize.LBFGS{})
	if result == nil || !(result.F < math.Inf(1)) {
		return start
	}
	return o.weighting(result.X)
}

// atomObjective is the KL as a function of the logits of the atoms and then, if free, of the groups.
type atomObjective struct {
	scaled []*mat.Dense // each density, over its largest at the same draw
	peaks  [][]float64  // the log of those largest
	target []float64
	start  Weighting
	free   bool
	total  float64
}

func newAtomObjective(densities []*mat.Dense, target []float64, start Weighting, free bool) *atomObjective {
	o := &atomObjective{target: target, start: start, free: free, total: floats.Sum(start.Groups)}
	for _, density := range densities {
		scaled, peaks := mat.DenseCopyOf(density), make([]float64, len(target))
		for s := range peaks {
			row := scaled.RawRowView(s)
			peaks[s] = floats.Max(row)
			for i, x := range row {
				row[i] = math.Exp(x - peaks[s])
			}
		}
		o.scaled, o.peaks = append(o.scaled, scaled), append(o.peaks, peaks)
	}
	return o
}

func (o *atomObjective) weighting(logits []float64) Weighting {
	w := Weighting{Groups: o.start.Groups}
	for _, atoms := range o.start.Atoms {
		w.Atoms, logits = append(w.Atoms, softmax(logits[:len(atoms)])), logits[len(atoms):]
	}
	if o.free {
		w.Groups = softmax(logits)
		floats.Scale(o.total, w.Groups)
	}
	return w
}

// evaluate returns the KL, and sets its gradient unless that is nil.
func (o *atomObjective) evaluate(gradient, logits []float64) float64 {
	w, draws := o.weighting(logits), len(o.target)
	residual := floats.ScaleTo(make([]float64, draws), -1, o.target)
	mixtures, logMixtures := make([][]float64, len(o.scaled)), make([][]float64, len(o.scaled))
	for k, scaled := range o.scaled {
		mixtures[k] = make([]float64, draws)
		mat.NewVecDense(draws, mixtures[k]).MulVec(scaled, mat.NewVecDense(len(w.Atoms[k]), w.Atoms[k]))
		logMixtures[k] = logs(mixtures[k])
		floats.Add(logMixtures[k], o.peaks[k])
		floats.AddScaled(residual, w.Groups[k], logMixtures[k])
	}
	if gradient == nil {
		return wvo.KL(residual)
	}
	slope := softmax(residual) // of the KL, in each residual; it sums to zero
	floats.AddConst(-1/float64(draws), slope)
	byGroup := make([]float64, len(o.scaled))
	for k, scaled := range o.scaled {
		own := gradient[:len(w.Atoms[k])]
		mat.NewVecDense(len(own), own).MulVec(scaled.T(), mat.NewVecDense(draws, floats.DivTo(mixtures[k], slope, mixtures[k])))
		floats.Mul(own, w.Atoms[k])
		floats.Scale(w.Groups[k], own)
		byGroup[k], gradient = floats.Dot(slope, logMixtures[k]), gradient[len(own):]
	}
	if o.free {
		floats.AddConst(-stat.Mean(byGroup, w.Groups), byGroup)
		floats.MulTo(gradient, byGroup, w.Groups)
	}
	return wvo.KL(residual)
}

func logs(xs []float64) []float64 { return slicex.Map(xs, math.Log) }

func softmax(logits []float64) []float64 {
	total := floats.LogSumExp(logits)
	return slicex.Map(logits, func(x float64) float64 { return math.Exp(x - total) })
}
