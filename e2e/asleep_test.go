package e2e

import (
	encoding "encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// shops is a regression with an effect for each shop, whose two scales are known. So its posterior is normal. It centres its
// predictor, so every batch changes what the intercept means.
const shops = `data { int N; int J; array[N] int<lower=1, upper=J> shop; vector[N] x; vector[N] y; }
transformed data { vector[N] centred = x - mean(x); }
parameters { real a; vector[J] z; real b; }
transformed parameters { vector[J] u = 0.5 * z; }
model { z ~ std_normal(); y ~ normal(a + b * centred + u[shop], 1); }
generated quantities { real at_zero = a - b * mean(x); real gap = u[1] - u[2]; int ahead = u[1] > u[2]; }
`

type sale struct {
	shop         int
	x, y, weight float64
}

// sales simulates three rows for each of some shops, whose x is around a level.
func sales(seed uint64, from, to int, level float64) (rows []sale) {
	random := rand.New(rand.NewPCG(seed, 0))
	for shop := from; shop < to; shop++ {
		for range 3 {
			x := level + random.NormFloat64()
			rows = append(rows, sale{shop, x, 1 + 2*x + 0.7*math.Sin(float64(shop)) + random.NormFloat64(), 1})
		}
	}
	return rows
}

func shopName(shop int) string { return fmt.Sprintf("s%04d", shop) }

func (w *workspace) writeSales(name string, rows ...[]sale) string {
	return w.write(name, "shop,x,y\n"+strings.Join(slicex.Map(slices.Concat(rows...), func(r sale) string { return fmt.Sprintf("%s,%v,%v\n", shopName(r.shop), r.x, r.y) }), ""))
}

func (w *workspace) fitShops(data, dir string) {
	w.t.Helper()
	w.stanwvo("fit", w.write("m.stan", shops), data, "-o", dir, "--answer", "numbering:gap=as-met", "--answer", "numbering:ahead=as-met")
}

// exactShops returns the mean and the sd of any sum of the intercept at x = 0, the slope and the shops' u, in that order, by
// inverting the joint precision.
func exactShops(count int, rows ...[]sale) func(by map[int]float64) (mean, sd float64) {
	precision, sums := mat.NewSymDense(2+count, nil), mat.NewVecDense(2+count, nil)
	for shop := range count {
		precision.SetSym(2+shop, 2+shop, 4)
	}
	for _, r := range slices.Concat(rows...) {
		at, by := []int{0, 1, 2 + r.shop}, []float64{1, r.x, 1}
		for i := range at {
			sums.SetVec(at[i], sums.AtVec(at[i])+r.weight*by[i]*r.y)
			for j := range i + 1 {
				precision.SetSym(at[i], at[j], precision.At(at[i], at[j])+r.weight*by[i]*by[j])
			}
		}
	}
	var factor mat.Cholesky
	factor.Factorize(precision)
	return func(by map[int]float64) (mean, sd float64) {
		v, solved := mat.NewVecDense(2+count, nil), mat.VecDense{}
		for j, x := range by {
			v.SetVec(j, x)
		}
		_ = factor.SolveVecTo(&solved, v) // it is positive definite
		return mat.Dot(&solved, sums), math.Sqrt(mat.Dot(&solved, v))
	}
}

// hasShops holds a belief's shared parameters, and some of its shops, to the closed form. It returns how many were woken.
func (w *workspace) hasShops(dir string, count int, rows ...[]sale) (woken int) {
	w.t.Helper()
	exact, sums := exactShops(count, rows...), map[string]map[int]float64{"at_zero": {0: 1}, "b": {1: 1}}
	for _, shop := range []int{0, 7, 310, count - 1} {
		sums["u["+shopName(shop)+"]"] = map[int]float64{2 + shop: 1}
	}
	var b belief.Manifest
	w.must(json.Unmarshal([]byte(w.stanwvo("show", dir, "--json", "--variables", strings.Join(slices.Collect(maps.Keys(sums)), ",")).stdout), &struct {
		Posterior *[]belief.Marginal
		Asleep    **belief.Asleep
	}{&b.Posterior, &b.Asleep}))
	if b.Asleep == nil || len(b.Posterior) != len(sums) {
		w.t.Fatalf("%s has the groups %+v, and gave %v", dir, b.Asleep, b.Posterior)
	}
	for _, s := range b.Posterior {
		mean, sd := exact(sums[s.Shown()])
		w.atMost("error in the mean of "+s.Shown(), math.Abs(float64(s.Mean)-mean)/sd, 0.1)
		w.atMost("error in its sd", math.Abs(float64(s.SD)/sd-1), 0.1)
	}
	return b.Asleep.Woken
}

func TestSleepingGroupsCostOnlyThoseThatABatchTouches(t *testing.T) {
	t.Parallel()
	w, first, second := newWorkspace(t), sales(1, 0, 600, 0), slices.Concat(sales(2, 0, 20, 1), sales(3, 600, 610, 1))
	w.fitShops(w.writeSales("1.csv", first), "b")
	w.stanwvo("update", "b", w.writeSales("2.csv", second))
	if woken := w.hasShops("b", 610, first, second); woken != 30 {
		t.Errorf("%d groups were woken", woken)
	}

	// What is generated of several groups needs their joint draws.
	mean, sd := exactShops(610, first, second)(map[int]float64{2: 1, 3: -1})
	w.hasPosterior("b", "gap", mean, sd)
	p := distuv.UnitNormal.CDF(mean / sd)
	w.hasPosterior("b", "ahead", p, math.Sqrt(p*(1-p)))

	// Plain Stan has every parameter, and the same log density as the program has on all the rows.
	b, e := w.synced(), enginetest.Embedded(t)
	w.stanwvo("draws", "b", "--variables", "a,z,b", "-o", "drawn")
	points := modeltest.Must(oracle.Chains(w.path("drawn")))(t).Spaced(5)
	all := modeltest.Must(modeltest.Must(datafile.Read(w.path(w.writeSales("all.csv", first, second))))(t).Batch(flow.Resolve(modeltest.Must(syntax.Parse("m", shops))(t)).Decls(syntax.Data), datafile.Options{}))(t)
	ours := modeltest.Must(modeltest.Must(e.Compile(t.Context(), "m", b.Weighted))(t).LogDensity(t.Context(), b.Data, points))(t)
	if !check.SameUpToConstant(ours, modeltest.Must(modeltest.Must(e.Compile(t.Context(), "m", shops))(t).LogDensity(t.Context(), all.Data, points))(t), 0) {
		t.Error("model.stan with data.json is not the program on all the rows")
	}

	// An old shop is predicted with its own effect, and a new one with the population's.
	predicted := modeltest.Must(encoding.NewReader(strings.NewReader(w.stanwvo("predict", "b", w.write("new.csv", "shop,x\nnew,0\n"+shopName(310)+",0\n"), "--summary").stdout)).ReadAll())(t)
	old, _ := exactShops(610, first, second)(map[int]float64{0: 1, 312: 1})
	for i, want := range []float64{1, old} {
		w.contains(predicted[i+1][2], []string{"new", shopName(310)}[i])
		w.atMost("error of a prediction", math.Abs(modeltest.Must(strconv.ParseFloat(predicted[i+1][3], 64))(t)-want), 0.12)
	}

	third := sales(4, 5, 12, 0)
	w.contains(w.syncs(belief.Rest, "m.stan", "1.csv", "2.csv", w.writeSales("3.csv", third)), "updated with 21 rows")
	w.must(os.RemoveAll(w.path("b/draws")))
	w.hasShops("b", 610, first, second, third)
}

func TestSleepingGroupsAreMergedDiscountedAndWoken(t *testing.T) {
	t.Parallel()
	w, north, south, later := newWorkspace(t), sales(1, 0, 520, 0), sales(2, 300, 820, 2), sales(3, 0, 40, 0)
	w.fitShops(w.writeSales("north.csv", north), "north")
	w.fitShops(w.writeSales("south.csv", south), "south")
	w.stanwvo("merge", "north", "south", "-o", "both")
	w.hasShops("both", 820, north, south)

	w.stanwvo("update", "north", w.writeSales("later.csv", later), "--discount", "0.5", "-o", "faded")
	w.hasShops("faded", 520, slicex.Map(north, func(r sale) sale { r.weight = 0.5; return r }), later)

	// Starting values may name the groups, so with them all are sampled. They fall asleep again with the next batch.
	w.stanwvo("update", "north", "later.csv", "--init", "1", "--iter-warmup", "200", "--iter-sampling", "200", "-o", "b")
	if w.synced().Asleep != nil {
		t.Error("the groups still sleep")
	}
	last := sales(4, 0, 5, 0)
	w.stanwvo("update", "b", w.writeSales("last.csv", last), "--iter-sampling", "1000")
	w.hasShops("b", 520, north, later, last)
}

func TestGroupsThatCannotSleepStayAwake(t *testing.T) {
	t.Parallel()
	for _, term := range []string{"z[2:J] ~ normal(z[1:J - 1], 3);", "b ~ normal(z[J], 1);", "sum(z) ~ normal(0, 30);", "z ~ normal(0, log(J + 2));"} {
		w := newWorkspace(t)
		w.write("m.stan", strings.Replace(shops, "z ~ std_normal();", "z ~ std_normal(); "+term, 1))
		data := slicex.Map(sales(1, 0, 500, 0), func(r sale) string { return fmt.Sprintf("%d,%v,%v\n", r.shop+1, r.x, r.y) })
		fitted := w.stanwvo("fit", "m.stan", w.write("d.csv", "shop,x,y\n"+strings.Join(data, "")), "-o", "b", "--config", w.write("c.yaml", "data: {J: 500}"), "--iter-sampling", "300", "--chains", "2")
		w.contains(fitted.stderr, "all 500 groups are sampled, since they cannot sleep")
	}
}

func TestDrawsGivesChosenColumnsOfAnyBelief(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.fitShops(w.writeSales("few.csv", sales(1, 0, 10, 0)), "b")
	w.stanwvo("draws", "b", "--variables", "u[s0003],b", "-o", "some")
	some, all := modeltest.Must(oracle.Chains(w.path("some")))(t), modeltest.Must(oracle.Chains(w.path("b/draws")))(t)
	if names := slicex.Filter(some.Names(), func(name string) bool { return !strings.HasSuffix(name, "__") }); !slices.Equal(names, []string{"u.4", "b"}) {
		t.Errorf("the columns are %v", names)
	}
	if !slices.EqualFunc(some.Select("b")[1].Rows, all.Select("b")[1].Rows, slices.Equal) {
		t.Error("they are not the belief's own draws")
	}
}
