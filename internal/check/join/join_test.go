package join_test

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

// beliefOf returns a belief that has kept a batch as it is. Its starts are at the given points.
func beliefOf(m *model.Model, batch standata.Data, columns []string, points ...[]float64) *belief.Belief {
	table := m.Text.Real.Table(batch)
	n := table.Len()
	return &belief.Belief{Data: m.Data(nil, table.All()), Manifest: belief.Manifest{
		History:  []belief.Step{{Command: "fit", Rows: n, Batch: &belief.Receipt{Rows: n, Fingerprint: table.Fingerprint(0, n)}}},
		Sketches: join.Sketches(m, codebook.Codebook{}, nil, join.File{Data: batch}, false),
		Starts:   belief.Starts{Columns: columns, Points: points},
	}}
}

func lineBelief(m *model.Model, rows []evidence.Row) *belief.Belief {
	starts := modeltest.Draws(rows, 20)[0]
	return beliefOf(m, modeltest.Batch(rows), starts.Names, starts.Rows...)
}

func with(data, changes standata.Data) standata.Data {
	data = maps.Clone(data)
	maps.Copy(data, changes)
	return data
}

func TestNoRowMayComeTwice(t *testing.T) {
	old, fresh := modeltest.Rows(60, 1), modeltest.Rows(40, 2)
	p, m := modeltest.Read(t, modeltest.Line, modeltest.Batch(old))
	parent := lineBelief(m, old)
	arrival := func(rows ...[]evidence.Row) join.Arrival {
		return join.Arrival{Evidence: model.Evidence{Model: m, Batch: modeltest.Batch(slices.Concat(rows...))}, Rewrite: p.Rewrite, Parent: parent, Path: "new.csv", Dir: "b"}
	}
	if note, err := arrival(fresh).CheckNew(t.Context()); err != nil || note != "" {
		t.Errorf("new rows give %v, %q", err, note)
	}
	for _, again := range []join.Arrival{arrival(old), arrival(evidence.Sorted(old)), arrival(old, fresh), arrival(fresh, old[30:])} {
		_, err := again.CheckNew(t.Context())
		modeltest.Refused(t, err, "already absorbed")
	}

	rest, err := arrival(old, fresh).NewRows(false)
	if err != nil || !slices.Equal(rest.File.Old, []int{60}) || !rest.Batch["y"].Equal(modeltest.Batch(fresh)["y"]) {
		t.Errorf("an appended file has %v old rows and %v new ones: %v", rest.File.Old, rest.Batch["N"].Vals, err)
	}
	_, err = arrival(fresh).NewRows(false)
	modeltest.Refused(t, err, "new.csv")

	separate := func(rows ...[]evidence.Row) error {
		return join.Pair{A: parent, B: lineBelief(m, slices.Concat(rows...)), NameA: "a", NameB: "b", Plan: m.Plan}.CheckSeparate()
	}
	if err := separate(fresh); err != nil {
		t.Error(err)
	}
	modeltest.Refused(t, separate(fresh, old[30:]), "also absorbed")
}

const grouped = `data { int N; int J; real scale; vector[J] u; array[N] int<lower=1, upper=J> g; vector[N] y; }
parameters { vector[J] a; }
model { a ~ normal(u, scale); y ~ normal(a[g], 1); }`

var (
	twoGroups = standata.Data{"N": standata.Int(4), "J": standata.Int(2), "scale": standata.Real(5), "u": standata.Vector([]float64{1, 2}),
		"g": {Dims: []int{4}, Int: true, Vals: []float64{1, 2, 1, 2}}, "y": standata.Vector([]float64{0.5, 2, 1, 3})}
	threeGroups = with(twoGroups, standata.Data{"J": standata.Int(3), "u": standata.Vector([]float64{1, 2, 7})})
)

func TestConstantsMayChangeOnlyByGainingGroups(t *testing.T) {
	p, _ := modeltest.Read(t, grouped, twoGroups)
	same := func(old, current standata.Data, eitherWay bool) error {
		return join.SameConstants(p.Plan, old, current, "b", "new.json", eitherWay)
	}
	for _, err := range []error{same(twoGroups, threeGroups, false), same(threeGroups, twoGroups, true)} {
		if err != nil {
			t.Error(err)
		}
	}
	modeltest.Refused(t, same(threeGroups, twoGroups, false), "J is 3 in b, but 2 in new.json")
	modeltest.Refused(t, same(twoGroups, with(twoGroups, standata.Data{"scale": standata.Real(5.000001)}), true), "scale is 5 in b, but 5.000001")
	modeltest.Refused(t, same(twoGroups, with(threeGroups, standata.Data{"u": standata.Vector([]float64{1, 5, 7})}), true), "u is [1, 2] in b, but [1, 5, 7]")
}

func TestNewGroupsMustLeaveTheOldRowsAlone(t *testing.T) {
	grow := func(program string) error {
		_, m := modeltest.Read(t, program, twoGroups)
		parent := beliefOf(m, twoGroups, []string{"a.1", "a.2"}, []float64{1, 2}, []float64{0, 3}, []float64{2, 1})
		return join.CheckGrowth(t.Context(), m.Bind(threeGroups, nil), parent)
	}
	if err := grow(grouped); err != nil {
		t.Error(err)
	}
	modeltest.Refused(t, grow(strings.Replace(grouped, "a[g]", "a[g] - mean(a)", 1)), "J cannot grow")
}

func TestOnlyABeliefOfThisModelGivesItsRows(t *testing.T) {
	rows := modeltest.Rows(5, 1)
	_, m := modeltest.Read(t, modeltest.Line, modeltest.Batch(rows))
	if got := modeltest.Must(join.Parts(m, lineBelief(m, rows), "b"))(t).Sampled(); len(got) != len(rows) || modeltest.KL(rows, got) > 1e-12 {
		t.Errorf("got %v, want %v", got, rows)
	}
	for _, damage := range []func(*belief.Belief){
		func(b *belief.Belief) { b.Data = with(b.Data, modeltest.Batch(rows)) },
		func(b *belief.Belief) { delete(b.Data, m.Text.Virtual[0].Weight) },
		func(b *belief.Belief) { b.Starts.Columns = []string{"a", "c"} },
		func(b *belief.Belief) { b.Twin = &belief.Twin{Rows: []evidence.Row{{Vals: []float64{1}, Weight: 1}}} },
	} {
		b := lineBelief(m, rows)
		damage(b)
		_, err := join.Parts(m, b, "b")
		modeltest.Refused(t, err, "does not belong with")
	}
}
