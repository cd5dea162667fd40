package pipeline_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// site is a belief that is given the lines of tables with one header.
type site struct {
	*testing.T
	program, header string
	opts            pipeline.Options
}

func newSite(t *testing.T, program, header string) *site {
	return &site{t, program, header, pipeline.Options{Opened: enginetest.Embedded(t), Output: filepath.Join(t.TempDir(), "belief"),
		Adjust: func(s *setting.Settings) { s.Chains, s.IterWarmup, s.IterSampling = 2, 250, 500 }}}
}

func (s *site) file(lines []string) string {
	if s.header == "" {
		return modeltest.File(s, "data.json", lines[0])
	}
	return modeltest.File(s, fmt.Sprintf("%d.csv", rand.Int()), s.header+"\n"+strings.Join(lines, "\n")+"\n")
}

func (s *site) with(answers []string) pipeline.Options {
	opts := s.opts
	opts.Answers = modeltest.Must(question.Parse(answers...))(s)
	return opts
}

func (s *site) fit(lines []string, answers ...string) error {
	return s.fitLike("", lines, answers...)
}

func (s *site) fitLike(dir string, lines []string, answers ...string) error {
	_, err := pipeline.Fit(s.Context(), pipeline.Source{Program: modeltest.File(s, "m.stan", s.program), Data: s.file(lines), Like: dir}, s.with(answers))
	return err
}

func (s *site) update(lines []string, answers ...string) error {
	_, err := pipeline.Update(s.Context(), s.opts.Output, s.file(lines), 0, s.with(answers))
	return err
}

// merge replaces the site's belief by its merge with another's.
func (s *site) merge(other *site, answers ...string) error {
	opts := s.with(answers)
	opts.Output = filepath.Join(s.TempDir(), "merged")
	_, err := pipeline.Merge(s.Context(), []string{s.opts.Output, other.opts.Output}, opts)
	if err == nil {
		s.opts.Output = opts.Output
	}
	return err
}

func (s *site) passes(err error) {
	s.Helper()
	if err != nil {
		s.Fatalf("%v\n%s", err, problem.HintOf(err))
	}
}

// asks fails the test unless err is a question of that kind, whose cause or hint has the text.
func (s *site) asks(err error, kind question.Kind, text string) {
	s.Helper()
	if q, ok := errors.AsType[*question.Question](err); !ok || q.Code != kind.Code || !strings.Contains(err.Error()+problem.HintOf(err), text) {
		s.Fatalf("got %v\n%s\nwant the question %s, with %q", err, problem.HintOf(err), kind.Code, text)
	}
}

// equals fails the test unless the belief has the log density of the unchanged program on the lines.
func (s *site) equals(lines ...[]string) {
	s.Helper()
	decls := flow.Resolve(modeltest.Must(syntax.Parse("m.stan", s.program))(s)).Decls(syntax.Data)
	batch := modeltest.Must(modeltest.Must(datafile.Read(s.file(slices.Concat(lines...))))(s).Batch(decls, datafile.Options{}))(s)
	if kl := modeltest.Must(oracle.ProgramKL(s.Context(), s.opts.Opened, s.program, batch.Data, s.opts.Output, 50))(s); !(kl < 0.005) {
		s.Errorf("the KL is %g", kl)
	}
}

func (s *site) belief() *belief.Belief { return modeltest.Must(belief.Read(s.opts.Output))(s) }

func linesOf(n int, line func(i int, r *rand.Rand) string) (lines []string) {
	r := rand.New(rand.NewPCG(uint64(n), 1))
	for i := range n {
		lines = append(lines, line(i, r))
	}
	return lines
}

func reversed(lines []string) []string {
	lines = slices.Clone(lines)
	slices.Reverse(lines)
	return lines
}

const coin = `data { int N; array[N] int<lower=0, upper=1> y; } parameters { real<lower=0, upper=1> theta; } model { y ~ bernoulli(theta); }`

func TestOldRowsAreLeftOutByTheirIDs(t *testing.T) {
	for header, line := range map[string]func(int, *rand.Rand) string{
		"id,y":            func(i int, r *rand.Rand) string { return fmt.Sprintf("%d,%d", i+1, r.IntN(2)) },
		"y,who,remark":    func(i int, r *rand.Rand) string { return fmt.Sprintf("%d,p%x,1850-02-30", r.IntN(2), i*7919) },
		"subject,visit,y": func(i int, r *rand.Rand) string { return fmt.Sprintf("s%d,%d,%d", i%20, i/20, r.IntN(2)) },
	} {
		t.Run(header, func(t *testing.T) {
			s, all := newSite(t, coin, header), linesOf(120, line)
			s.passes(s.fit(all[:60]))
			s.asks(s.update(reversed(all[55:90])), question.Repeat, "includes 5 rows of batch 1")
			s.passes(s.update(reversed(all[55:90]), "repeat=skip"))
			s.asks(s.update(reversed(all)), question.Repeat, "repeat=skip")
			s.opts.NewRowsOnly = true
			s.passes(s.update(reversed(all)))
			s.equals(all)
		})
	}
}

func TestIDsInJSONAndInAMerge(t *testing.T) {
	a, b := newSite(t, coin, ""), newSite(t, coin, "")
	a.passes(a.fit([]string{`{"y": [0, 1, 1, 0], "order_id": ["a1", "a2", "a3", "a4"], "notes": [{}, null]}`}))
	next := []string{`{"y": [0, 1, 1], "order_id": ["a4", "a5", "a6"]}`}
	b.passes(b.fit(next))
	a.asks(a.merge(b), question.Repeat, "the same ids")
	a.asks(a.update(next), question.Repeat, "order_id (such as a4)")
	a.passes(a.update(next, "repeat=skip"))
	a.equals([]string{`{"y": [0, 1, 1, 0, 1, 1]}`})
}

func TestIDsMayComeAgainWithNewRows(t *testing.T) {
	s := newSite(t, coin, "row,subject,y")
	all := linesOf(120, func(i int, r *rand.Rand) string { return fmt.Sprintf("%d,s%d,%d", i%40+1, i%40, r.IntN(2)) })
	s.passes(errors.Join(s.fit(all[:40]), s.update(all[40:80]), s.update(all[80:], "repeat=skip")))
	s.equals(all)
}

// With so few events, most subjects have the same outcome at every visit.
func TestAnotherVisitIsAnotherRow(t *testing.T) {
	s := newSite(t, coin, "subject,visit,y")
	first := linesOf(30, func(i int, _ *rand.Rand) string { return fmt.Sprintf("s%d,1,%d", i, i/29) })
	second, third := strings.Fields("s3,2,0 s4,2,0 s40,2,1"), strings.Fields("s4,2,0 s40,2,1 s5,3,0 s3,3,0")
	s.passes(errors.Join(s.fit(first), s.update(second)))
	s.asks(s.update(third), question.Repeat, "includes 2 rows of batch 2")
	s.passes(s.update(third, "repeat=skip"))
	s.equals(first, second, third[2:])
}

func TestAPrivateBeliefHasNoIDs(t *testing.T) {
	s := newSite(t, coin, "id,y")
	all := linesOf(120, func(i int, r *rand.Rand) string { return fmt.Sprintf("%d,%d", i+1, r.IntN(2)) })
	s.passes(s.fit(all[:60]))
	s.opts.Adjust = func(s *setting.Settings) { s.Candidates = "predictive" }
	had := s.belief().Unread.IDs
	s.passes(s.update(all[60:]))
	if has := s.belief().Unread.IDs; had == nil || has != nil {
		t.Errorf("it had %d ledgers, and has %d", len(had), len(has))
	}
}

func TestAFileWithNoNewRowsChangesNothing(t *testing.T) {
	s, all := newSite(t, coin, "y"), linesOf(60, func(_ int, r *rand.Rand) string { return fmt.Sprint(r.IntN(2)) })
	s.passes(s.fit(all))
	manifest := func(dir string) string {
		return string(modeltest.Must(os.ReadFile(filepath.Join(dir, belief.ManifestFile)))(t))
	}
	before := manifest(s.opts.Output)
	s.passes(s.update(all, "repeat=skip"))
	for _, output := range []string{s.opts.Output, filepath.Join(t.TempDir(), "copy")} {
		opts := s.opts
		opts.NewRowsOnly, opts.Output = true, output
		if outcome, err := pipeline.Update(t.Context(), s.opts.Output, s.file(all), 0.5, opts); err != nil || !outcome.Unchanged || manifest(output) != before {
			t.Errorf("%s has changed: %v", output, err)
		}
	}
}

// Two flips are the same one time in four, and eight once in 256.
func TestOnlyChanceExcusesTheSameBatch(t *testing.T) {
	a, b := newSite(t, coin, "y"), newSite(t, coin, "y")
	two, eight := strings.Fields("0 1"), strings.Fields("0 1 1 0 1 0 0 1")
	a.passes(errors.Join(a.fit(two), b.fit(two), a.merge(b), a.update(two), a.update(eight), b.update(eight)))
	a.asks(a.update(eight), question.Repeat, "in step 5")
	a.asks(a.merge(b), question.Repeat, "both absorbed the same batch")
	a.asks(b.merge(b), question.Repeat, "both absorbed the same batch of 2 rows")
	a.passes(a.update(eight, "repeat=new"))
	a.equals(two, two, two, eight, eight)
}

const arms = `data { int J; array[J] int n; array[J] int k; }
parameters { real mu; vector[J] theta; }
model { mu ~ normal(0, 2); theta ~ normal(mu, 1); k ~ binomial_logit(n, theta); }`

func TestArmsThatReturnAreMatchedByLabel(t *testing.T) {
	first, second := strings.Fields("A,100,20 B,120,50 C,90,60"), strings.Fields("C,100,61 A,80,19 B,100,45")
	s, other := newSite(t, arms, "arm,n,k"), newSite(t, arms, "arm,n,k")
	s.passes(errors.Join(s.fit(first), other.fit(second)))
	s.asks(s.update(second), question.Groups, "also had C, A, B in arm")
	s.asks(s.update(second, "groups=same"), question.Groups, "fit again")
	s.asks(s.merge(other), question.Groups, "share some labels")
	s.passes(errors.Join(s.update(strings.Fields("D,50,10 E,50,30")), s.update(second, "groups=new"), s.update(strings.Fields("A,70,11 E,60,33"))))

	s.passes(errors.Join(s.fit(first, "groups=same"), other.fit(second, "groups=same")))
	s.asks(s.merge(other), question.Order, "--like")
	s.passes(errors.Join(other.fitLike(s.opts.Output, second), s.merge(other)))
	s.asks(s.update(strings.Fields("A,10,1 B,10,4 D,10,7")), question.Order, "do not have the labels")
	s.passes(s.update(strings.Fields("B,10,4 C,20,17 A,10,1")))
	s.equals(strings.Fields("A,190,40 B,230,99 C,210,138"))
}

func TestDroppedGroupsThatReturn(t *testing.T) {
	const program = `data { int N; int J; array[N] int<lower=1, upper=J> g; vector[N] y; }
parameters { real mu; vector[J] a; }
model { mu ~ normal(0, 5); a ~ normal(mu, 2); y ~ normal(a[g], 1); }`
	labelled := linesOf(48, func(i int, r *rand.Rand) string { return fmt.Sprintf("r%d,%c,%.3f", i, 'A'+i/4%8, r.NormFloat64()) })
	s := newSite(t, program, "id,g,y")
	s.opts.Reading = setting.Values{"groups": []string{"a"}}
	s.passes(s.fit(labelled[:20]))
	s.passes(s.update(reversed(labelled[12:32]), "repeat=skip"))
	if n := s.belief().Absorbed(); n != 8 {
		t.Errorf("%d groups have been absorbed, want 8", n)
	}
	s.asks(s.update(labelled[32:]), question.Groups, "also had A, B, C, D in g")
	s.passes(errors.Join(s.fit(labelled[:32], "groups=same"), s.update(labelled[32:])))
	s.equals(labelled)

	numbered := linesOf(24, func(i int, r *rand.Rand) string {
		return fmt.Sprintf("3,%d,%c,%.3f", i/4%3+1, 'A'+i/4%5, r.NormFloat64())
	})
	s.header = "J,g,town,y"
	s.passes(s.fit(numbered[:12]))
	s.asks(s.update(numbered[12:]), question.Groups, "also had A in town")
}

func TestASeriesMustGoOnWhereItEnded(t *testing.T) {
	const trend = `data { int N; vector[N] y; } parameters { real b; real<lower=-1, upper=1> phi; }
model { b ~ normal(0, 1); for (t in 2:N) y[t] ~ normal(b * t + phi * (y[t - 1] - b * (t - 1)), 1); }`
	all := linesOf(60, func(i int, r *rand.Rand) string {
		return fmt.Sprintf("%s,%.3f", time.Date(2025, 1, 1+i, 0, 0, 0, 0, time.UTC).Format(time.DateOnly), 0.1*float64(i)+r.NormFloat64())
	})
	s := newSite(t, trend, "date,y")
	s.asks(s.fit(reversed(all[:20])), question.Order, "goes back from 2025-01-20 to 2025-01-19")
	s.passes(s.fit(reversed(all[:20]), "order=sort"))
	s.asks(s.update(all[40:]), question.Gap, "to 2025-02-10, though its rows are usually 1 day apart")
	s.asks(s.update(all[18:40]), question.Repeat, "repeat=skip")
	s.passes(s.update(reversed(all[18:40]), "repeat=skip", "order=sort"))
	s.passes(s.update(all[50:], "gap=ignore"))
	s.asks(s.update(all[40:50]), question.Order, "undo")
	s.equals(all[:40], all[50:])
}

func TestSeriesOneBelowTheOtherAreInOrder(t *testing.T) {
	const panel = `data { int N; array[N] int unit; vector[N] y; } parameters { real phi; }
model { for (t in 2:N) if (unit[t] == unit[t - 1]) y[t] ~ normal(phi * y[t - 1], 1); }`
	s := newSite(t, panel, "unit,date,y")
	all := linesOf(30, func(i int, r *rand.Rand) string {
		return fmt.Sprintf("%d,2025-01-%02d,%.3f", i/10+1, i%10+1, r.NormFloat64())
	})
	s.passes(errors.Join(s.fit(all[:20]), s.update(all[20:])))
	s.equals(all)
}

// The teaser ran some 30 rows before the first batch ended, and acts only where the second has a deal.
func TestATermThatIsSwitchedOffKeepsItsMemory(t *testing.T) {
	const first, program = 2400, `data { int N; vector[N] teaser; vector<lower=0>[N] deal; vector[N] sales; }
parameters { real base; real lift; }
model {
  vector[N] interest;
  real stock = 0;
  for (n in 1:N) { stock = 0.9 * stock + teaser[n]; interest[n] = stock; }
  base ~ normal(0, 10); lift ~ normal(0, 2);
  sales ~ normal(base + lift * interest .* SWITCH, 0.3);
}`
	for name, c := range map[string]struct {
		text    string
		off, on int
	}{"by zeros": {"deal", 0, 1}, "by a threshold": {"fmax(deal - 30, 0)", 2, 31}} {
		t.Run(name, func(t *testing.T) {
			stock := 0.0
			all := linesOf(first+20, func(i int, r *rand.Rand) string {
				teaser, deal, sales := 0.0, r.IntN(c.off+1), 0.3*r.NormFloat64()
				if first-35 < i && i < first-20 {
					teaser = 1
				}
				stock = math.FMA(0.9, stock, teaser)
				if i >= first {
					deal, sales = c.on, sales+stock
				}
				return fmt.Sprintf("%v,%d,%.3f", teaser, deal, sales)
			})
			s := newSite(t, strings.Replace(program, "SWITCH", c.text, 1), "teaser,deal,sales")
			usual := s.opts.Adjust
			s.opts.Adjust = func(set *setting.Settings) {
				usual(set)
				set.Compress = "always"
			}
			s.passes(s.fit(all[:first]))
			if v := s.belief().Virtual; v.Count == 0 || v.Tail > first/4 {
				t.Errorf("it has %d windows and a tail of %d", v.Count, v.Tail)
			}
			s.passes(s.update(all[first:]))
			s.equals(all)
		})
	}
}
