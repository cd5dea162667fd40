package e2e

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// seriesCases simulates the programs in testdata/series. Each returns the next row.
var seriesCases = map[string]func() func(r *rand.Rand) map[string]float64{
	"ar2": func() func(*rand.Rand) map[string]float64 {
		var y, before float64
		return func(r *rand.Rand) map[string]float64 {
			y, before = 0.3+0.5*y-0.2*before+r.NormFloat64(), y
			return map[string]float64{"y": y}
		}
	},
	"arma": func() func(*rand.Rand) map[string]float64 {
		var y, shock float64
		return func(r *rand.Rand) map[string]float64 {
			next := r.NormFloat64()
			y, shock = 0.6*y+0.3*shock+next, next
			return map[string]float64{"y": y}
		}
	},
	"garch": func() func(*rand.Rand) map[string]float64 {
		y, variance := 0.0, 1.0
		return func(r *rand.Rand) map[string]float64 {
			variance = 0.2 + 0.25*y*y + 0.55*variance
			y = math.Sqrt(variance) * r.NormFloat64()
			return map[string]float64{"y": y}
		}
	},
	"markov": func() func(*rand.Rand) map[string]float64 {
		level := -1.0
		return func(r *rand.Rand) map[string]float64 {
			if r.Float64() < 0.15 {
				level = 1 - level
			}
			return map[string]float64{"y": level + r.NormFloat64()}
		}
	},
	"kalman": func() func(*rand.Rand) map[string]float64 {
		var level float64
		return func(r *rand.Rand) map[string]float64 {
			level += 0.5 * r.NormFloat64()
			return map[string]float64{"y": level + r.NormFloat64()}
		}
	},
	"adstock": func() func(*rand.Rand) map[string]float64 {
		var stock, t float64
		return func(r *rand.Rand) map[string]float64 {
			spend := r.ExpFloat64()
			stock, t = spend+0.5*stock, t+1
			return map[string]float64{"spend": spend, "y": distuv.Poisson{Lambda: math.Exp(0.5 + 0.3*stock + t/2e4), Src: r}.Rand()}
		}
	},
}

// programKL returns the KL of a belief from the unchanged program on all the data, by the log
// densities of the two on the embedded engine.
func (w *workspace) programKL(dir, program string, all any) float64 {
	w.t.Helper()
	file, data := w.programAndData(program, all)
	kl, err := oracle.ProgramKL(w.t.Context(), enginetest.Embedded(w.t), file.Src, data, w.path(dir), 60)
	w.must(err)
	return kl
}

func TestSeriesInBatches(t *testing.T) {
	t.Parallel()
	for name, rows := range seriesCases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const length = 2000
			w, program, all := newWorkspace(t).compressing(), repo("e2e/testdata/series/"+name+".stan"), simulate(length, 1, rows())
			batches := all.split(2)
			w.contains(w.stanwvo("fit", program, w.write("d.json", batches[0]), "-o", "b", "--chains", "2", "--iter-warmup", "200", "--iter-sampling", "250").stderr, "order matters")
			for _, batch := range batches[1:] {
				w.stanwvo("update", "b", w.write("d.json", batch))
			}
			var kept struct {
				Rows float64 `json:"wvo_rows"`
				Tail float64 `json:"wvo_tail"`
			}
			w.must(json.Unmarshal([]byte(w.read("b/data.json")), &kept))
			w.atMost("share of the rows that is kept", (kept.Rows+kept.Tail)/length, 0.25)
			w.atMost("KL", w.programKL("b", program, all), 0.01)
		})
	}
}

func TestASeriesTakesSingleRowsAndForecastsFromItsEnd(t *testing.T) {
	t.Parallel()
	const first, more = 400, 18
	w, program, all := newWorkspace(t).compressing(), repo("e2e/testdata/series/ar2.stan"), simulate(first+more, 2, seriesCases["ar2"]())
	w.stanwvo(brief("fit", program, w.write("d.json", all.where(func(i int) bool { return i < first })), "-o", "b")...)
	for i := range more {
		w.stanwvo("update", "b", w.write("d.json", all.pick([]int{first + i})))
	}
	w.atMost("KL", w.programKL("b", program, all), 0.01)
	y, mean := all.columns["y"], func(name string) float64 { return w.summary("b", name).Mean }
	w.atMost("error of the forecast", math.Abs(mean("expected")-mean("a")-mean("b[1]")*y[len(y)-1]-mean("b[2]")*y[len(y)-2]), 1e-6)
}

func TestAShortSeriesIsKeptWhole(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	data := w.write("d.json", simulate(800, 1, seriesCases["ar2"]()))
	w.contains(w.stanwvo(brief("fit", repo("e2e/testdata/series/ar2.stan"), data, "-o", "b")...).stderr, "the series is kept whole: compressing now would cost more time than it saves\n")
}

// 39.3 / 10 is 3.9299999999999997 as a float, but it was measured to two decimals.
func TestARoundedValueMayComeAgainInASeries(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("m.stan", `data { int N; vector[N] y; }
parameters { real b; }
model { for (t in 2:N) y[t] ~ normal(b * y[t - 1], 1); }`)
	w.stanwvo(brief("fit", "m.stan", w.write("d.json", `{"N": 6, "y": [3.1, 4.2, 3.6, 3.9, 4.4, 3.8]}`))...)
	again := w.write("again.json", `{"N": 1, "y": [3.9299999999999997]}`)
	w.stanwvo("update", "m.wvo", again)
	w.refused("repeat=new", "update", "m.wvo", again)
	// The next day's date tells that it is new, since chance allows that.
	w.stanwvo("update", "m.wvo", w.write("monday.csv", "date,y\n2025-03-03,3.9399999999999995\n"))
	w.contains(w.stanwvo("update", "m.wvo", w.write("tuesday.csv", "date,y\n2025-03-04,3.9399999999999995\n")).stderr, "put down to chance")
}

func TestATailThatHasBecomeTooShortFailsTheCheck(t *testing.T) {
	t.Parallel()
	w, level, drift := newWorkspace(t).compressing(), 0.0, 2.0
	row := func(r *rand.Rand) map[string]float64 {
		level += drift * r.NormFloat64()
		return map[string]float64{"y": level + r.NormFloat64()}
	}
	// At first the level is all but observed. Then it stands still, and is known from a long past.
	w.stanwvo(brief("fit", repo("e2e/testdata/series/kalman.stan"), w.write("d.json", simulate(400, 1, row)), "-o", "b")...)
	drift = 0
	w.contains(w.expect(3, "stanwvo", "update", "b", w.write("d.json", simulate(500, 2, row)), "--discount", "0.0001", "--iter-warmup", "100", "--iter-sampling", "150").stderr, "has become too short")
}

func TestAFilterIsShownAndASumOverTheRowsIsNot(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t).compressing()
	w.write("m.stan", `data { int N; vector[N] y; }
parameters { real b; }
model { for (t in 2:N) y[t] ~ normal(b * y[t - 1], 1); }
generated quantities {
  real smooth = y[1];
  real start = b * y[1];
  real average = 0;
  real highest = -10;
  real total = 0;
  for (t in 1:N) {
    real next = total + b * y[t];
    total = next;
    smooth += 0.8 * (b * y[t] - smooth);
    average += (b * y[t] - average) / t;
    if (y[t] > highest) highest = y[t];
  }
  int count = poisson_rng(exp(3 + smooth));
}`)
	all := simulate(601, 3, seriesCases["ar2"]())
	w.contains(w.stanwvo(brief("fit", "m.stan", w.write("d.json", all.where(func(i int) bool { return i < 600 })))...).stderr, "leaves them out: average, highest, start, total\n")
	w.stanwvo("update", "m.wvo", w.write("d.json", all.pick([]int{600}))) // which cuts nothing off
	var smooth float64
	for _, y := range all.columns["y"] {
		smooth += 0.8 * (w.summary("m.wvo", "b").Mean*y - smooth)
	}
	w.atMost("error of the filter", math.Abs(w.summary("m.wvo", "smooth").Mean-smooth), 1e-6)
	if got := w.draws("m.wvo/draws/*.csv").Select("smooth", "average", "highest", "total", "count").Names; !slices.Equal(got, []string{"smooth", "count"}) {
		t.Errorf("the draws have %v", got)
	}
}

func TestTheLastStateOfAFilterIsShown(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t).compressing()
	w.write("m.stan", `data { int N; vector[N] y; }
parameters { real b; }
transformed parameters {
  real state = 0;
  real total = 0;
  real whole = b * sum(y .* y + b);
  vector[N] ahead;
  for (t in 1:N) {
    ahead[t] = state;
    state += 0.8 * (b * y[t] - state);
    total += b * y[t];
  }
}
model { y ~ normal(ahead, 1); }`)
	all := simulate(620, 3, seriesCases["ar2"]())
	fitted := w.stanwvo(brief("fit", "m.stan", w.write("d.json", all.where(func(i int) bool { return i < 600 })))...)
	w.contains(fitted.stderr, "leaves them out: total\n", "depend on all the rows: whole\n")
	w.stanwvo("update", "m.wvo", w.write("d.json", all.where(func(i int) bool { return i >= 600 })))
	b, state := w.summary("m.wvo", "b").Mean, 0.0
	for _, y := range all.columns["y"] {
		state += 0.8 * (b*y - state)
	}
	w.atMost("error of the state", math.Abs(w.summary("m.wvo", "state").Mean-state), 1e-6)
	w.contains(w.stanwvo("show", "m.wvo").stdout, "state uses the last rows so far")
}
