package programs

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/engine/enginetest"
	"github.com/stanwvo/stanwvo/internal/known"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/route/routetest"
	"github.com/stanwvo/stanwvo/internal/setting"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

var programCount = flag.Int("programs", 16, "the number of programs that the property test builds")

// assemble makes a program of parts. CENTRE and SPREAD stand for summaries that only centre and scale.
func assemble(r *rand.Rand) string {
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	count, effect := pick("J", "J", "max(g)"), pick("0", "a[g[n]]", "a[g[n]]", "a[g[n]] - a[G]", "a[g[n]] - mean(a)")
	predictor := pick("x[n]", "(x[n] - CENTRE)", "(x[n] - CENTRE) / SPREAD", "(x[n] > mean(x))", "fmin(x[n], mean(x) + sd(x))")
	weight := pick("", "", "w[n] * ", "w[n] / mean(w) * ", "exp(x[n] - max(x)) * ")
	eta := "c + b * " + predictor + " + " + effect
	density := pick("normal_lpdf(y[n] | ETA, 1)", "student_t_lpdf(y[n] | 4, ETA, 1)", "poisson_log_lpmf(k[n] | ETA)", "bernoulli_logit_lpmf(k[n] > 0 | ETA)")
	term := weight + strings.Replace(density, "ETA", eta, 1)
	prior := "normal_lpdf(c | 0, 1) + normal_lpdf(b | 0, 1) + normal_lpdf(a | 0, 0.5)"
	second := pick("0", "normal_lpdf(z | c, 2)")
	model := pick(
		"target += PRIOR;\n  for (n in 1:N) target += TERM;\n  target += SECOND;",
		"vector[N] ll;\n  for (n in 1:N) ll[n] = TERM;\n  target += PRIOR + sum(ll) + SECOND;",
		"real lp = PRIOR;\n  for (n in 1:N) target += TERM;\n  target += lp + SECOND;",
		"real lp = PRIOR;\n  for (n in 1:N) lp += TERM;\n  target += lp;\n  target += SECOND;",
	)
	declared := ""
	if second != "0" {
		declared = "int M; vector[M] z;"
	}
	return `data { int N; int J; array[N] int g; vector[N] x; vector[N] w; vector[N] y; array[N] int k; ` + declared + ` }
transformed data { int G = ` + count + `; }
parameters { real c; real b; vector[G] a; }
model {
  ` + strings.NewReplacer("PRIOR", prior, "TERM", term, "SECOND", second).Replace(model) + "\n}\n"
}

// randomBatch has a size and a location of its own, and every one of the groups.
func randomBatch(r *rand.Rand, groups int) standata.Data {
	n, m, shift := 25+r.IntN(40), 3+r.IntN(8), 0.5*r.NormFloat64()
	column := func(n int, element func(i int) float64) standata.Value { return standata.Vector(each(n, element)) }
	g, k := column(n, func(i int) float64 { return float64(1 + i%groups) }), column(n, func(int) float64 { return float64(r.IntN(4)) })
	g.Int, k.Int = true, true
	normal := func(int) float64 { return shift + r.NormFloat64() }
	return standata.Data{"N": standata.Int(n), "M": standata.Int(m), "J": standata.Int(groups), "g": g, "k": k,
		"x": column(n, normal), "y": column(n, normal), "z": column(m, normal), "w": column(n, func(int) float64 { return 0.5 + r.Float64() })}
}

// The expected log density is that of the unchanged program on the joined data, with a summary that
// only centres or scales fixed at its first value.
func TestAnyProgramIsRefusedOrRight(t *testing.T) {
	if enginetest.Embedded(t); testing.Short() {
		t.Skip("it samples every program")
	}
	var right, refused atomic.Int64
	t.Cleanup(func() {
		if t.Logf("%d right, %d refused", right.Load(), refused.Load()); 4*right.Load() < int64(*programCount) {
			t.Error("too few programs were accepted for this test to show much")
		}
	})
	for seed := range *programCount {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			t.Parallel()
			r := rand.New(rand.NewPCG(uint64(seed), 12))
			text, dir, groups := assemble(r), filepath.Join(t.TempDir(), "belief"), 2+r.IntN(2)
			path := tempFile(t, "made.stan", []byte(strings.NewReplacer("CENTRE", "mean(x)", "SPREAD", "sd(x)").Replace(text)))
			opts := pipeline.Options{Engine: "embedded", Output: dir, Adjust: func(s *setting.Settings) { s.Chains, s.IterWarmup, s.IterSampling = 2, 150, 250 }}
			file := func(data standata.Data) string {
				var text bytes.Buffer
				must(0, standata.WriteJSON(&text, data))(t)
				return tempFile(t, "data.json", text.Bytes())
			}
			joined := randomBatch(r, groups)
			mean, sd := stat.MeanStdDev(joined["x"].Vals, nil)
			_, err := pipeline.Fit(t.Context(), pipeline.Source{Program: path, Data: file(joined)}, opts)
			for more := 1 + r.IntN(2); more > 0 && err == nil; more-- {
				groups += r.IntN(2)
				batch := randomBatch(r, groups)
				_, err = pipeline.Update(t.Context(), dir, file(batch), 0, opts)
				joined = routetest.Appended("M")(routetest.Appended("N")(joined, batch), batch)
				joined["J"] = batch["J"]
			}
			if err != nil {
				if refused.Add(1); !regexp.MustCompile(`made\.stan:\d+`).MatchString(err.Error()) || problem.HintOf(err) == "" {
					t.Errorf("refused with no line or no hint: %v\n%s", err, text)
				}
				t.Log(err)
				return
			}
			fixed := strings.NewReplacer("CENTRE", fmt.Sprintf("(%.17f)", mean), "SPREAD", fmt.Sprintf("%.17f", sd)).Replace(text)
			if kl := must(known.ProgramKL(t.Context(), enginetest.Embedded(t), fixed, joined, dir, 100))(t); !(kl <= setting.Defaults().MaxKL) {
				t.Errorf("the KL is %.2g for\n%s", kl, text)
			}
			right.Add(1)
		})
	}
}
