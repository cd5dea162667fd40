package pipeline_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/internal/testkit/corpus"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

// study is a table and a program that keep changing.
type study struct {
	random *rand.Rand
	rows   []observation
	groups int

	// These choose the program.
	slope, prior string
	second       bool // it has a second predictor
	centred      bool // at mean(x)
	heavy        bool // its noise has heavy tails
	linked       bool // neighbouring rows share a state, so that no route can carry it
}

type observation struct {
	g       int
	x, z, y float64
}

func (s *study) observe(g int) observation {
	x, z := s.random.NormFloat64(), s.random.NormFloat64()
	return observation{g, x, z, math.Sin(float64(g)) + 0.8*x - 0.5*z + s.random.NormFloat64()}
}

func (s *study) add(n int) {
	for range n {
		s.rows = append(s.rows, s.observe(s.random.IntN(s.groups)))
	}
}

// changes are what may befall a study between two syncs. After those that only add rows, an update should do.
var changes = []struct {
	name     string
	onlyAdds bool
	apply    func(s *study)
}{
	{"append", true, func(s *study) { s.add(1 + s.random.IntN(30)) }},
	{"new group", true, func(s *study) {
		s.rows = append(s.rows, s.observe(s.groups), s.observe(s.groups))
		s.groups++
	}},
	{"correct", false, func(s *study) { s.rows[s.random.IntN(len(s.rows))].y += 6 }},
	{"delete", false, func(s *study) {
		at := s.random.IntN(len(s.rows) - 5)
		s.rows = slices.Delete(s.rows, at, at+5)
	}},
	{"shuffle", false, func(s *study) {
		s.random.Shuffle(len(s.rows), func(i, j int) { s.rows[i], s.rows[j] = s.rows[j], s.rows[i] })
	}},
	{"window", false, func(s *study) {
		s.rows = s.rows[10:]
		s.add(10)
	}},
	{"edit", false, func(s *study) {
		switch s.random.IntN(6) {
		case 0:
			s.slope += "b"
		case 1:
			s.prior = fmt.Sprint(0.05 + s.random.Float64())
		case 2:
			s.second = !s.second
		case 3:
			s.centred = !s.centred
		case 4:
			s.heavy = !s.heavy
		case 5:
			s.linked = !s.linked
		}
	}},
}

func (s *study) program() string {
	either := func(is bool, yes, no string) string { return map[bool]string{true: yes, false: no}[is] }
	mu := "a[g] + " + s.slope + " * " + either(s.centred, "(x - mean(x))", "x") + either(s.second, " + c * z", "")
	return "data { int N; int J; array[N] int<lower=1, upper=J> g; vector[N] x; vector[N] y; " + either(s.second, "vector[N] z; ", "") + "}\n" +
		"parameters { vector[J] a; real " + s.slope + "; real<lower=0> sigma; " + either(s.second, "real c; ", "") + either(s.linked, "vector[N + 1] u; ", "") + "}\n" +
		"model { a ~ normal(0, 2); " + s.slope + " ~ normal(0, " + s.prior + "); sigma ~ lognormal(0, 0.3); " +
		either(s.second, "c ~ normal(0, 1); ", "") + either(s.linked, "u ~ normal(0, 0.2); ", "") +
		"y ~ " + either(s.heavy, "student_t(5, ", "normal(") + mu + either(s.linked, " + u[1:N] + u[2:N + 1]", "") + ", sigma); }\n"
}

// label sorts the later groups first, so that a table which is read afresh numbers them anew.
func label(g int) string { return strings.Repeat(string(rune('z'-g)), 3) }

func (s *study) table() string {
	lines := slicex.Map(s.rows, func(r observation) string { return fmt.Sprintf("%s,%v,%v,%v\n", label(r.g), r.x, r.z, r.y) })
	return "g,x,z,y\n" + strings.Join(lines, "")
}

// data returns the table as Stan JSON, with the groups that it has in the order in which a belief lists them.
func (s *study) data(t *testing.T, order []string) string {
	present := slicex.Union(slicex.Map(s.rows, func(r observation) string { return label(r.g) }))
	if !slices.Equal(slicex.Union(order), present) {
		t.Fatalf("the belief has the groups %v, and the table %v", order, present)
	}
	return string(modeltest.Must(json.Marshal(map[string]any{
		"N": len(s.rows), "J": len(order), "g": slicex.Map(s.rows, func(r observation) int { return 1 + slices.Index(order, label(r.g)) }),
		"x": slicex.Map(s.rows, func(r observation) float64 { return r.x }), "z": slicex.Map(s.rows, func(r observation) float64 { return r.z }),
		"y": slicex.Map(s.rows, func(r observation) float64 { return r.y }),
	}))(t))
}

// Whatever has befallen the table and the program, a sync agrees with plain Stan on them as they now stand, and asks nothing.
func TestEverySyncAgreesWithARefit(t *testing.T) {
	const steps, draws = 3, 250
	sequences := 200
	if testing.Short() {
		sequences = 10
	}
	e := enginetest.Embedded(t)
	for seed := range sequences {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			s := &study{random: rand.New(rand.NewPCG(uint64(seed), 0)), groups: 3, slope: "b", prior: "1", centred: seed%3 == 0}
			s.add(70)
			opts := pipeline.Options{Opened: e, Output: filepath.Join(t.TempDir(), "belief"), Adjust: func(s *setting.Settings) {
				s.Chains, s.IterSampling, s.Compress = 2, draws, []string{"auto", "always"}[seed%2]
			}}
			sync := func() (pipeline.Source, pipeline.Reply) {
				source := pipeline.Source{Program: modeltest.File(t, "m.stan", s.program()), Data: modeltest.File(t, "all.csv", s.table())}
				return source, modeltest.Must(pipeline.Sync(t.Context(), source, opts))(t)
			}
			sync()
			for range steps {
				change := changes[s.random.IntN(len(changes))]
				change.apply(s)
				source, reply := sync()
				b := reply.Belief
				t.Log(change.name+":", reply.Notes[0])
				data := modeltest.File(t, "all.json", s.data(t, b.Coding.Labels[0].Names))
				refit := modeltest.Must(corpus.Refit(t.Context(), e, source.Program, data, draws))(t)
				if d := modeltest.Must(corpus.Measure(t.Context(), e, source.Program, data, opts.Output, refit))(t); !d.Agrees || reply.Unchanged {
					t.Errorf("the belief differs from a refit: %+v", d)
				}
				if tried := strings.Contains(reply.Notes[0], "update"); tried != (change.onlyAdds && !s.linked) {
					t.Error("that was not the way to try first")
				}
			}
			if _, reply := sync(); !reply.Unchanged {
				t.Errorf("the same inputs were taken for others: %s", reply.Notes[0])
			}
		})
	}
}
