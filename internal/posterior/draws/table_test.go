package draws

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/standata"
)

func TestColumnNames(t *testing.T) {
	for column, want := range map[string][2]string{
		"mu":       {"mu", "mu"},
		"beta.2.1": {"beta", "beta[2,1]"},
		"z.1.imag": {"z", "z[1].imag"},
		"t:1":      {"t", "t.1"},
		"w.1:2.3":  {"w", "w[1].2[3]"},
	} {
		if got := [2]string{Variable(column), Bracketed(column)}; got != want {
			t.Errorf("%s gives %q; want %q", column, got, want)
		}
	}
}

func TestPoint(t *testing.T) {
	for header, want := range map[string]string{ // each column holds its own number
		"mu,theta.1":                               `{"mu":1.0,"theta":[2.0]}`,
		"a.1.1,a.2.1,a.1.2,a.2.2,a.1.3,a.2.3":      `{"a":[[1.0,3.0,5.0],[2.0,4.0,6.0]]}`,
		"z.1.real,z.1.imag,t:1,t:2.1,w.1:1,s":      `{"s":6.0,"t":{"1":3.0,"2":[4.0]},"w":[{"1":5.0}],"z":[[1.0,2.0]]}`,
		"w.1.1:2,w.2.1:2,w.1.2:2,w.2.2:2":          `{"w":[[{"2":1.0},{"2":3.0}],[{"2":2.0},{"2":4.0}]]}`,
		"t:1:1.real,t:1:1.imag,t:1:2.1:1,t:10,t:2": `{"t":{"1":{"1":[1.0,2.0],"2":[{"1":3.0}]},"2":5.0,"10":4.0}}`,
		"w.2:1,t:1.2,u,u:1,s":                      `{"s":5.0}`,
		"b.2,s,b.1":                                `{"b":[3.0,1.0],"s":2.0}`,
		"b.2,c.0,d.x,e,e.1,s":                      `{"s":6.0}`,
	} {
		table := &Table{Names: strings.Split(header, ","), Rows: [][]float64{nil, {1, 2, 3, 4, 5, 6}}}
		var text strings.Builder
		err := standata.WriteJSON(&text, table.Point(1))
		if got := strings.Join(strings.Fields(text.String()), ""); err != nil || got != want {
			t.Errorf("%s gives %s, %v; want %s", header, got, err, want)
		}
	}
}

func TestRowsStayWhole(t *testing.T) {
	names := []string{"b.1", "bb", "b.2"}
	all := Stack(&Table{Names: names, Rows: [][]float64{{1, 2, 3}}}, &Table{Names: names, Rows: [][]float64{{4, 5, 6}, {7, 8, 9}}})
	want := &Table{Names: []string{"b.1", "b.2"}, Rows: [][]float64{{7, 9}, {1, 3}}}
	if got := all.Pick([]int{2, 0}).Select("b"); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v; want %v", got, want)
	}
	if got := all.Column("bb"); !reflect.DeepEqual(got, []float64{2, 5, 8}) || all.Column("b") != nil {
		t.Errorf("the column bb is %v", got)
	}
}

func TestRecordedDensity(t *testing.T) {
	nan := math.NaN()
	for name, c := range map[string]struct {
		header string
		rows   [][]float64
		want   []float64
	}{
		"NUTS":                  {"lp__,x", [][]float64{{-1, 5}, {0, 6}}, []float64{-1, 0}},
		"ADVI":                  {"lp__,log_p__", [][]float64{{0, -5}, {0, -6}}, []float64{-5, -6}},
		"Laplace without it":    {"log_p__,log_q__", [][]float64{{nan, -1}, {nan, -2}}, nil},
		"Pathfinder without it": {"lp_approx__,lp__", [][]float64{{-1, -3}, {-2, nan}}, nil},
		"a plain table":         {"x", [][]float64{{1}}, nil},
	} {
		if got := (&Table{Names: strings.Split(c.header, ","), Rows: c.rows}).RecordedDensity(); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}
