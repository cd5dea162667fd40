package join_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/check/overlap"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

// site absorbs CSV files into beliefs about one program, without fitting anything.
type site struct {
	t       *testing.T
	program *routes.Rewritten
	model   *model.Model
	private bool
}

func batchOf(t *testing.T, source, csv string) datafile.Batch {
	t.Helper()
	decls := flow.Resolve(modeltest.Must(syntax.Parse("m.stan", source))(t)).Decls(syntax.Data)
	return modeltest.Must(modeltest.Must(datafile.Parse("new.csv", []byte(csv)))(t).Batch(decls, datafile.Options{}))(t)
}

func newSite(t *testing.T, source, first string) site {
	t.Helper()
	p, m := modeltest.Read(t, source, batchOf(t, source, first).Data)
	return site{t: t, program: p, model: m}
}

func (s site) arrive(parent *belief.Belief, csv string, answers ...string) join.Arrival {
	s.t.Helper()
	batch := batchOf(s.t, s.model.Plan.Src, csv)
	a := join.Arrival{Rewrite: s.program.Rewrite, File: join.NewFile(s.model, batch, batch.Data), Coding: batch.Coding,
		Parent: parent, Path: "new.csv", Dir: "b", Answers: modeltest.Must(question.Parse(answers...))(s.t)}
	a.Model, a.Batch = s.model, batch.Data
	return a
}

// fit returns what a belief remembers of its first file.
func (s site) fit(csv string) *belief.Belief {
	s.t.Helper()
	a := s.arrive(nil, csv)
	file, table := modeltest.Must(a.CheckDates())(s.t), s.model.Text.Real.Table(a.Batch)
	b := &belief.Belief{}
	b.History = []belief.Step{{Command: "fit", Batch: &belief.Receipt{Rows: table.Len(), Fingerprint: table.Fingerprint(0, table.Len())}}}
	b.Sketches = join.Sketches(s.model, a.Coding, nil, file, s.private)
	b.Unread = join.Remember(s.model, a.Coding, nil, file, a.Batch, s.private)
	b.Tally = join.Tally(s.model, a.Coding, file, a.Batch)
	return b
}

func lines(header string, from, to int, line func(i int) string) string {
	return header + "\n" + strings.Join(slicex.Map(slicex.Indices(to)[from:], line), "\n") + "\n"
}

func accepted(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Error(err)
	}
}

const coin = `data { int N; array[N] int<lower=0, upper=1> y; } parameters { real<lower=0, upper=1> p; } model { y ~ bernoulli(p); }`

func flip(i int) string { return fmt.Sprintf("P%03d,%d", i, i*i%7%2) }

// A few coin flips among new ones show by nothing but their ids.
func TestIDsTellExactlyWhichRowsAreOld(t *testing.T) {
	first := lines("id,y", 0, 30, flip)
	s := newSite(t, coin, first)
	parent, fresh := s.fit(first), lines("id,y", 30, 40, flip)
	mixed := fresh + flip(17) + "\n" + flip(3) + "\n"

	_, err := s.arrive(parent, fresh).CheckNew(t.Context())
	accepted(t, err)
	_, err = s.arrive(parent, mixed).CheckNew(t.Context())
	modeltest.Refused(t, err, "includes 2 rows of batch 1, which b has already absorbed: they have the same id (such as P017)")
	_, err = s.arrive(parent, mixed, "repeat=new").CheckNew(t.Context())
	accepted(t, err)

	rest := modeltest.Must(s.arrive(parent, mixed).NewRows(false))(t)
	if want := s.arrive(parent, fresh).Batch["y"]; !rest.Batch["y"].Equal(want) {
		t.Errorf("the new rows are %v, want %v", rest.Batch["y"].Vals, want.Vals)
	}

	merge := func(csv string) error {
		return join.Pair{A: parent, B: s.fit(csv), NameA: "a", NameB: "b", Plan: s.model.Plan}.CheckSeparate()
	}
	accepted(t, merge(fresh))
	modeltest.Refused(t, merge(mixed), "at least 2 rows of a, with the same ids")

	s.private = true
	if kept := s.fit(first).Unread; kept.IDs != nil {
		t.Error("a private belief keeps ids")
	}
}

func TestACorrectedRowIsLeftOutOnlyOnRequest(t *testing.T) {
	first := lines("id,y", 0, 30, flip)
	s := newSite(t, coin, first)
	corrected := s.arrive(s.fit(first), strings.Replace(lines("id,y", 0, 35, flip), "P000,0", "P000,1", 1))
	_, err := corrected.NewRows(false)
	modeltest.Refused(t, err, "the same values in all but 1")
	if rest := modeltest.Must(corrected.NewRows(true))(t); rest.Batch["N"].Vals[0] != 5 {
		t.Errorf("%v rows are new, want 5", rest.Batch["N"].Vals)
	}
}

func TestCountsThatHaveOnlyRisenMayBeRunningTotals(t *testing.T) {
	const program = `data { int N; array[N] int n; array[N] int y; } parameters { real<lower=0, upper=1> p; } model { y ~ binomial(n, p); }`
	const first = "region,n,y\nnorth,10,4\nsouth,20,7\neast,15,5\n"
	const risen = "region,n,y\neast,16,5\nnorth,12,5\nsouth,31,9\n" // in another order, so that only the labels pair them
	s := newSite(t, program, first)
	parent := s.fit(first)
	modeltest.Refused(t, s.arrive(parent, risen).CheckTotals(), "have risen throughout")
	modeltest.Refused(t, s.arrive(parent, risen, "totals=running").CheckTotals(), "would be added")
	accepted(t, s.arrive(parent, risen, "totals=new").CheckTotals())
	accepted(t, s.arrive(parent, strings.Replace(risen, "31,9", "31,6", 1)).CheckTotals())
	accepted(t, s.arrive(parent, strings.Replace(risen, "east", "west", 1)).CheckTotals())
}

func TestASeriesMustGoOnFromItsLastDate(t *testing.T) {
	const program = `data { int N; vector[N] y; } parameters { real a; }
model { a ~ normal(0, 1); for (n in 2:N) y[n] ~ normal(a * y[n - 1], 1); }`
	day := func(i int) string { return fmt.Sprintf("2025-05-%02d,%.2f", i, math.Sin(float64(i*i))) }
	days := func(from, to int) string { return lines("date,y", from, to+1, day) }
	s := newSite(t, program, days(1, 20))
	parent := s.fit(days(1, 20))
	check := func(csv string, answers ...string) error {
		_, err := s.arrive(parent, csv, answers...).CheckDates()
		return err
	}
	accepted(t, check(days(21, 25)))
	accepted(t, check(days(24, 28), "gap=ignore"))
	modeltest.Refused(t, check(days(24, 28)), "jumps from 2025-05-20, where b ends, to 2025-05-24, though its rows are usually 1 day apart")
	modeltest.Refused(t, check(days(20, 25)), "a second time")
	modeltest.Refused(t, check(days(18, 25)), "goes back from 2025-05-20")

	newestFirst := lines("date,y", 0, 5, func(i int) string { return day(25 - i) })
	_, _, err := s.arrive(parent, newestFirst).InOrder()
	modeltest.Refused(t, err, "in row 2 the column date goes back")
	sorted, _, err := s.arrive(parent, newestFirst, "order=sort").InOrder()
	if err != nil || !sorted.Batch["y"].Equal(s.arrive(parent, days(21, 25)).Batch["y"]) {
		t.Errorf("sorting gives %v, %v", sorted.Batch["y"].Vals, err)
	}
}

// Stored sketches hold these hashes: the first 8 bytes of the SHA-256 of little-endian doubles, with the top
// 53 bits of a label's hash in place of its number. They are computed here from that description.
func TestRowsAreHashedAsInEveryRelease(t *testing.T) {
	hash := func(text []byte) uint64 {
		sum := sha256.Sum256(text)
		return binary.LittleEndian.Uint64(sum[:8])
	}
	number := func(x float64) uint64 { return hash(binary.LittleEndian.AppendUint64(nil, math.Float64bits(x))) }
	row := func(label string, y float64) overlap.Row {
		return overlap.Row{Design: number(float64(hash([]byte(label)) >> 11)), Outcome: number(y)}
	}
	want := overlap.Sketch{}.Add([]overlap.Row{row("b", 0), row("a", 2), row("b", 1), row("a", 3)})

	_, m := modeltest.Read(t, grouped, twoGroups)
	batch := with(twoGroups, standata.Data{"y": standata.Vector([]float64{math.Copysign(0, -1), 2, 1, 3})})
	labels := codebook.Codebook{Labels: []codebook.Labels{{Size: "J", Of: []string{"g"}, Names: []string{"b", "a"}}}}
	got := join.Sketches(m, labels, nil, join.File{Data: batch}, false)[0]
	if !bytes.Equal(modeltest.Must(got.MarshalText())(t), modeltest.Must(want.MarshalText())(t)) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

// A belief of format 1 has only a fingerprint of each batch.
func TestABeliefWithoutSketchesKnowsItsBatchAtEitherEnd(t *testing.T) {
	point := func(i int) string { return fmt.Sprintf("%.3f,%.3f", math.Sin(float64(i)), math.Cos(float64(i*i))) }
	old, appended := lines("x,y", 0, 25, point), lines("x,y", 0, 35, point)
	s := newSite(t, modeltest.Line, old)
	parent := s.fit(old)
	parent.Sketches = nil
	for _, csv := range []string{appended, lines("x,y", 25, 35, point) + strings.TrimPrefix(old, "x,y\n")} {
		_, err := s.arrive(parent, csv).CheckNew(t.Context())
		modeltest.Refused(t, err, "includes the 25 rows that b has already absorbed, in step 1")
	}
	if rest := modeltest.Must(s.arrive(parent, appended).NewRows(false))(t); !slices.Equal(rest.File.Old, []int{25}) {
		t.Errorf("%v rows are old, want 25", rest.File.Old)
	}
}
