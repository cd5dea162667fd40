package population

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/wvo"
)

func uniformPoints(n, d int, random *rand.Rand) [][]float64 {
	points := make([][]float64, n)
	for t := range points {
		for range d {
			points[t] = append(points[t], 0.05+0.9*random.Float64())
		}
	}
	return points
}

func each(points [][]float64, f func([]float64) float64) (values []float64) {
	for _, z := range points {
		values = append(values, f(z))
	}
	return values
}

// The expected densities are gonum's.
func TestEachFamilyRecoversAConjugateGroupAndKnowsItsDensity(t *testing.T) {
	normal, _ := distmv.NewNormal([]float64{3, -1}, mat.NewSymDense(2, []float64{2, 0.5, 0.5, 1}), nil)
	for name, c := range map[string]struct {
		family          Family
		d               int
		law, group      []float64
		density, logLik func([]float64) float64
	}{
		"normal": {Normal{}, 2, []float64{3, -1, 2, 0.5, 0.5, 1}, []float64{3, -1, 2, 0.5, 0.5, 1}, normal.LogProb, normal.LogProb},
		"beta": {Beta, 1, []float64{2, 5}, []float64{0, 7},
			func(z []float64) float64 { return distuv.Beta{Alpha: 2, Beta: 5}.LogProb(z[0]) },
			func(z []float64) float64 { return distuv.Binomial{N: 7, P: z[0]}.LogProb(0) }},
		"gamma": {Gamma, 1, []float64{2, 5}, []float64{3, 1.5},
			func(z []float64) float64 { return distuv.Gamma{Alpha: 2, Beta: 5}.LogProb(z[0]) },
			func(z []float64) float64 { return distuv.Poisson{Lambda: 1.5 * z[0]}.LogProb(3) }},
	} {
		points := uniformPoints(50, c.d, rand.New(rand.NewPCG(1, 1)))
		group, residual, err := Fit(c.family, points, each(points, c.logLik))
		if err != nil || !floats.EqualApprox(group, c.group, 1e-8) || floats.Norm(residual, 2) > 1e-8 {
			t.Errorf("%s: group %v, residual %g, error %v; want %v", name, group, floats.Norm(residual, 2), err, c.group)
		}
		if got := NewLaws(c.family, [][]float64{c.law}, c.d).LogDensity(points).RawRowView(0); !floats.EqualApprox(got, each(points, c.density), 1e-10) {
			t.Errorf("%s: wrong log density", name)
		}
	}
}

func TestAGroupStaysProperWhateverTheLikelihood(t *testing.T) {
	points := uniformPoints(50, 1, rand.New(rand.NewPCG(1, 1)))
	convex := each(points, func(z []float64) float64 { return 1 / z[0] })
	if group, _, err := Fit(Normal{}, points, convex); err != nil || !(group[1] > 0) {
		t.Errorf("normal: %v, %v; want a positive variance", group, err)
	}
	if group, _, err := Fit(Beta, points, convex); err != nil || floats.Min(group) < 0 {
		t.Errorf("beta: %v, %v; want no negative count", group, err)
	}
	if _, _, err := Fit(Normal{}, [][]float64{{1}, {1}, {1}, {1}, {1}, {1}}, make([]float64, 6)); err == nil {
		t.Error("a chain that never moved gave a group")
	}
}

// oneGroup has x ~ normal(0, 1), z ~ normal(x, 1) and an observation 1 ~ normal(z, 0.5), so that
// the marginal likelihood is normal(1 | x, √1.25).
func oneGroup(n int) (laws *Laws, effects [][]float64, exact []float64) {
	random := rand.New(rand.NewPCG(2, 2))
	var values [][]float64
	for range n {
		x := 1/2.25 + math.Sqrt(1.25/2.25)*random.NormFloat64()
		values, effects = append(values, []float64{x, 1}), append(effects, []float64{(x+4)/5 + random.NormFloat64()/math.Sqrt(5)})
		exact = append(exact, -(1-x)*(1-x)/2.5)
	}
	return NewLaws(Normal{}, values, 1), effects, exact
}

func klFrom(exact, estimate []float64) float64 {
	return wvo.KL(floats.SubTo(make([]float64, len(exact)), estimate, exact))
}

func TestEstimatesOfTheMarginalLikelihood(t *testing.T) {
	laws, effects, exact := oneGroup(1000)
	density := laws.LogDensity(effects)
	if kl := klFrom(exact, laws.LogMarginal([]float64{1, 0.25})); kl > 1e-12 {
		t.Errorf("closed form: KL %g", kl)
	}
	if kl := klFrom(exact, Mixture(density, SelfConsistent(density))); kl > 5e-4 {
		t.Errorf("self-consistent: KL %g", kl)
	}
	wrong := laws.LogMarginal([]float64{1.2, 0.25})
	residual := each(effects, func(z []float64) float64 { return 2 * ((z[0]-1.2)*(z[0]-1.2) - (z[0]-1)*(z[0]-1)) })
	before := klFrom(exact, wrong)
	floats.Add(wrong, Correction(density, LogWeights(density, wrong), residual))
	if after := klFrom(exact, wrong); after > before/20 {
		t.Errorf("the correction took the KL from %g only to %g", before, after)
	}
}

// even returns the weighting that favours no group and no atom.
func even(groups, atoms int, total float64) Weighting {
	w := Weighting{Groups: slices.Repeat([]float64{total / float64(groups)}, groups)}
	for range groups {
		w.Atoms = append(w.Atoms, slices.Repeat([]float64{1 / float64(atoms)}, atoms))
	}
	return w
}

func TestWeighingAtoms(t *testing.T) {
	laws, effects, exact := oneGroup(300)
	densities, start := []*mat.Dense{laws.LogDensity(effects[:6]), laws.LogDensity(effects[6:12])}, even(2, 6, 1)
	for _, free := range []bool{false, true} {
		w, total := WeighAtoms(densities, exact, start, free), make([]float64, len(exact))
		for k, density := range densities {
			floats.AddScaled(total, w.Groups[k], Mixture(density, logs(w.Atoms[k])))
		}
		if kl := klFrom(exact, total); kl > 1e-4 || math.Abs(floats.Sum(w.Groups)-1) > 1e-12 || !free && w.Groups[0] != 0.5 {
			t.Errorf("free %v: KL %g with group weights %v", free, kl, w.Groups)
		}
	}
}

func TestTheGradientIsThatOfFiniteDifferences(t *testing.T) {
	laws, effects, exact := oneGroup(50)
	o := newAtomObjective([]*mat.Dense{laws.LogDensity(effects[:3]), laws.LogDensity(effects[3:6])}, exact, even(2, 3, 5), true)
	at, got := []float64{0.3, -1, 0.2, 0, 1, 2, 0.5, -0.5}, make([]float64, 8)
	o.evaluate(got, at)
	if want := fd.Gradient(nil, func(x []float64) float64 { return o.evaluate(nil, x) }, at, &fd.Settings{Formula: fd.Central}); !floats.EqualApprox(got, want, 1e-7) {
		t.Errorf("got %v, want %v", got, want)
	}
}
