package embedded

import (
	"bytes"
	"errors"
	"math"
	"os"
	"reflect"
	"testing"

	"golang.org/x/sync/semaphore"

	"github.com/stanwvo/stanwvo/internal/data/standata"
)

// installed returns a pool with two workers, which is closed when the test ends.
func installed(t *testing.T) *Pool {
	t.Helper()
	library, err := Install(t.Context(), "")
	if err != nil && os.Getenv("CI") == "" {
		t.Skip(err)
	}
	pool, err := NewPool(library, semaphore.NewWeighted(2))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)
	return pool
}

// The log density is 2a + 3b, and the generated quantity is a - b unless a is 70. The table has a column
// that is no parameter, then b, then a, and ends with a part of a chunk.
func TestEachPointGetsItsOwnResult(t *testing.T) {
	pool := installed(t)
	mir, err := pool.Compile(t.Context(), `data { real u; vector[0] none; real w; } parameters { real a; real b; }
		model { target += u * a + w * b; } generated quantities { real d = a - b; if (a == 70) reject("no"); }`)
	if err != nil {
		t.Fatal(err)
	}
	m := Instance{MIR: mir, Data: standata.Data{"w": standata.Real(3), "none": standata.Vector(nil), "u": standata.Real(2)}}
	points := Points{Columns: []int{2, 1}}
	for i := range 4*chunkPoints + 5 {
		points.Rows = append(points.Rows, []float64{math.NaN(), 0.5, float64(i)})
	}
	lp, densityErr := pool.LogDensity(t.Context(), m, points)
	rows, err := pool.Generate(t.Context(), m, points, []int{2}, func(int) uint32 { return 1 })
	if err := errors.Join(densityErr, err); err != nil || len(lp) != len(points.Rows) || len(rows) != len(lp) {
		t.Fatalf("got %d densities and %d rows: %v", len(lp), len(rows), err)
	}
	for i := range lp {
		a, d := float64(i), rows[i][0]
		if lp[i] != 2*a+1.5 || math.IsNaN(d) != (i == 70) || i != 70 && d != a-0.5 {
			t.Errorf("at a = %v the log density is %v, and d is %v", a, lp[i], d)
		}
	}
}

func TestAMessageThatIsCutShortIsAnError(t *testing.T) {
	var wire bytes.Buffer
	sent := [][]float64{{1, math.Inf(-1)}, {}, {3}}
	if err := newConn(nil, &wire).send(&reply{MIR: "x"}, sent); err != nil {
		t.Fatal(err)
	}
	for n := range wire.Len() + 1 {
		var rep reply
		rows, err := newConn(bytes.NewReader(wire.Bytes()[:n]), nil).receive(&rep)
		if whole := n == wire.Len(); whole != (err == nil) || whole && (rep.MIR != "x" || !reflect.DeepEqual(rows, sent)) {
			t.Fatalf("%d of %d bytes give %v, %v", n, wire.Len(), rows, err)
		}
	}
}

func TestPointsAreSpelledAsTheLibraryReadsThem(t *testing.T) {
	m := model{spans: []span{{"a", 0, 1}, {"b", 1, 4}}, empty: []string{"c"}}
	const want = `{"c":[],"a":[1.5e-01],"b":["Inf","-Inf","NaN"]}`
	if got := m.encode([]float64{0.15, math.Inf(1), math.Inf(-1), math.NaN()}); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
