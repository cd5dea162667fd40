package relabel_test

import (
	"reflect"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/relabel"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

func TestARenumberedReserveIsStillReal(t *testing.T) {
	const program = `data { int N; int J; array[N] int<lower=1, upper=J> site; vector[N] y; }
parameters { vector[J] a; }
model { a ~ normal(0, 1); y ~ normal(a[site], 1); }`
	_, m := modeltest.Read(t, program, standata.Data{"N": standata.Int(2), "J": standata.Int(2),
		"site": {Dims: []int{2}, Int: true, Vals: []float64{1, 2}}, "y": standata.Vector([]float64{5, 6})})
	rows := []evidence.Row{{Vals: []float64{1, 5}, Weight: 3, Real: true}, {Vals: []float64{2, 6}, Weight: 4}}
	b := &belief.Belief{Data: m.Data(nil, rows), Reserve: [2][]evidence.Row{rows, rows}}
	b.Starts = belief.Starts{Columns: []string{"a.1", "a.2"}, Points: [][]float64{{0, 1}}}
	swap := codebook.Move{Labels: codebook.Labels{Size: "J", Of: []string{"site"}, Names: []string{"North", "South"}}, To: []int{1, 0}}
	got := modeltest.Must(relabel.Follow(m, b, []codebook.Move{swap}))(t)
	want := []evidence.Row{{Vals: []float64{2, 5}, Weight: 3, Real: true}, {Vals: []float64{1, 6}, Weight: 4}}
	if !reflect.DeepEqual(got.Reserve, [2][]evidence.Row{want, want}) || rows[0].Vals[0] != 1 {
		t.Errorf("got %v, and the old belief has %v", got.Reserve, rows)
	}
}
