package evidence_test

import (
	"reflect"
	"slices"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
)

func TestObservationsWithRowsInsideSurviveStanData(t *testing.T) {
	set := evidence.Set{Sizes: []string{"K"}, Weight: "w", Columns: []evidence.Column{{Name: "own"}},
		Nested: []evidence.Nested{{Length: "n", Set: evidence.Set{Sizes: []string{"N"}, Columns: []evidence.Column{{Name: "y"}, {Name: "X", Axis: 1}}}}}}
	like := standata.Data{"own": standata.Vector(nil), "y": standata.Vector(nil), "X": {Dims: []int{2, 0}}}
	rows := []evidence.Row{
		{Vals: evidence.Bundle([]float64{7}, []evidence.Row{{Vals: []float64{1, 10, 100}}, {Vals: []float64{2, 20, 200}}}), Weight: 2},
		{Vals: evidence.Bundle([]float64{8}, nil), Weight: 3},
		{Vals: evidence.Bundle([]float64{9}, []evidence.Row{{Vals: []float64{3, 30, 300}}}), Weight: 4},
	}
	data := evidence.Layout{set}.Write(like, rows)
	for name, want := range map[string][]float64{"n": {2, 0, 1}, "N": {3}, "y": {1, 2, 3}, "X": {10, 20, 30, 100, 200, 300}} {
		if !slices.Equal(data[name].Vals, want) {
			t.Errorf("%s is %v, want %v", name, data[name].Vals, want)
		}
	}
	if got := (evidence.Layout{set}).Table(data).All(); !reflect.DeepEqual(got, rows) {
		t.Errorf("read back %v, want %v", got, rows)
	}
	if !set.Fits(rows[0], like) || set.Fits(evidence.Row{Vals: rows[0].Vals[:5]}, like) {
		t.Error("only the whole row should fit")
	}
}
