package evidence_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
)

// Rows run down X and across Z, and there is a second set.
func TestRowsComeOutOfDataAndGoBack(t *testing.T) {
	layout := evidence.Layout{
		{Sizes: []string{"N"}, Columns: []evidence.Column{{Name: "X"}, {Name: "Z", Axis: 1}}, Weight: "w"},
		{Sizes: []string{"M"}, Columns: []evidence.Column{{Name: "t"}}, Weight: "v"},
	}
	data := standata.Data{
		"N": standata.Int(2), "w": standata.Vector([]float64{0.5, 2}),
		"X": {Dims: []int{2, 2}, Vals: []float64{1, 2, 3, 4}},
		"Z": {Dims: []int{2, 2}, Vals: []float64{5, 6, 7, 8}, Int: true},
		"M": standata.Int(1), "v": standata.Vector([]float64{3}), "t": standata.Vector([]float64{9}),
	}
	want := []evidence.Row{{Vals: []float64{1, 2, 5, 7}, Weight: 0.5}, {Vals: []float64{3, 4, 6, 8}, Weight: 2}, {Set: 1, Vals: []float64{9}, Weight: 3}}
	if got := layout.Table(data).All(); !reflect.DeepEqual(got, want) {
		t.Errorf("the rows are %v, want %v", got, want)
	}
	if got := layout.Write(layout.Take(data, nil), want); !reflect.DeepEqual(got, data) {
		t.Errorf("written back they are %v, want %v", got, data)
	}
	if got := layout.Table(layout.Take(data, []int{2, 1, 1})).All(); !reflect.DeepEqual(got, []evidence.Row{want[1], want[1], want[2]}) {
		t.Errorf("the rows taken are %v", got)
	}
}

func column(values ...float64) evidence.View {
	layout := evidence.Layout{{Sizes: []string{"N"}, Columns: []evidence.Column{{Name: "y"}}}}
	return layout.Table(standata.Data{"N": standata.Int(len(values)), "y": standata.Vector(values)})
}

func TestFingerprints(t *testing.T) {
	varied := []float64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}
	for name, c := range map[string]struct {
		a, b []float64
		same bool
	}{
		"reordered":            {varied, slices.Concat(varied[5:], varied[:5]), true},
		"a negative zero":      {[]float64{0}, []float64{math.Copysign(0, -1)}, true},
		"a row twice more":     {varied, append(varied[:10:10], 3, 3), false},
		"two weeks of a coin":  {[]float64{0, 1, 1}, []float64{1, 0, 1}, false},
		"one row that differs": {varied, append(varied[:9:9], 9.000001), false},
	} {
		if same := column(c.a...).Fingerprint(0, len(c.a)) == column(c.b...).Fingerprint(0, len(c.b)); same != c.same {
			t.Errorf("%s: the fingerprints are the same: %v", name, same)
		}
	}
}

func TestExtremesIncludeARareLevel(t *testing.T) {
	values := make([]float64, 100)
	values[37], values[62] = 1, -1
	if got := column(values...).Extremes(1); !slices.Equal(got, []int{37, 62}) {
		t.Errorf("got %v", got)
	}
}
