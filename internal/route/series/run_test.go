package series

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

const stockWithTrend = `data { int N; vector[N] x; vector[N] y; }
parameters { real decay; real slope; }
model {
  real stock = 0;
  for (t in 1:N) {
    stock = x[t] + decay * stock;
    y[t] ~ normal(stock + slope * t, 1);
  }
}`

// stockLogLik is that program's log likelihood of the rows from first up to end, if the stock is empty
// before the row start. All count from 0.
func stockLogLik(x, y []float64, start, first, end int, decay, slope float64) (total float64) {
	stock := 0.0
	for t := start; t < end; t++ {
		stock = x[t] + decay*stock
		if t >= first {
			total += distuv.UnitNormal.LogProb(y[t] - stock - slope*float64(t+1))
		}
	}
	return total
}

func stockAt(decay, slope float64) *draws.Table {
	return &draws.Table{Names: []string{"decay", "slope"}, Rows: [][]float64{{decay, slope}}}
}

// stocks is stockWithTrend on the engine, with some rows.
type stocks struct {
	*rewrite
	model *model.Model
	x, y  []float64
}

func (s stocks) batch(start, end int) standata.Data {
	return standata.Data{"N": standata.Int(end - start), "x": standata.Vector(s.x[start:end]), "y": standata.Vector(s.y[start:end])}
}

// afterTail returns the model of a belief that has absorbed so many rows, and kept the last of them.
func (s stocks) afterTail(absorbed, tail int) *model.Model {
	return s.model.With(s.runOf(s.model, s.batch(0, absorbed)).last(tail).part().Data)
}

func TestRunsOfAStock(t *testing.T) {
	file, err := syntax.Parse("m.stan", stockWithTrend)
	if err != nil {
		t.Fatal(err)
	}
	rewritten, err := Route{}.Rewrite(flow.Resolve(file), belief.Reading{Rows: oneSet.Rows})
	if err != nil {
		t.Fatal(err)
	}
	s, random := stocks{rewrite: rewritten.(*rewrite)}, rand.New(rand.NewPCG(1, 0))
	for range 120 {
		s.x, s.y = append(s.x, random.NormFloat64()), append(s.y, random.NormFloat64())
	}
	m, err := model.New(t.Context(), enginetest.Embedded(t), s.Plan, s.text)
	if err != nil {
		t.Fatal(err)
	}
	s.model = m.Bind(s.batch(0, 1), nil)
	t.Run("a window counts its rows after its run-in", s.testWindow)
	t.Run("new rows go on from the tail", s.testContinue)
	t.Run("the memory follows the decay", s.testMemory)
	t.Run("made-up rows leave the real ones alone", s.testVaried)
}

func (s stocks) testWindow(t *testing.T) {
	all := s.runOf(s.afterTail(50, 10), s.batch(50, 60)) // the rows from 40 up to 60
	if all.offset != 40 || all.runIn != 10 || all.counted() != 10 {
		t.Fatalf("%d rows come before, %d are the run-in and %d count", all.offset, all.runIn, all.counted())
	}
	for _, w := range [][3]int{{0, 0, 20}, {0, 10, 20}, {3, 7, 12}} {
		got, err := all.total(t.Context(), stockAt(0.8, 0.02), all.window(w[0], w[1], w[2]))
		want := stockLogLik(s.x, s.y, 40+w[0], 40+w[1], 40+w[2], 0.8, 0.02)
		if err != nil || !(math.Abs(got[0]-want) < 1e-9) {
			t.Errorf("the window %v gives %v, %v; want %g", w, got, err, want)
		}
	}
}

func (s stocks) testContinue(t *testing.T) {
	for _, c := range []struct {
		start, end     int
		again          bool
		before, offset int
	}{
		{50, 54, false, 10, 40},
		{46, 50, true, 6, 40},
		{30, 50, true, 0, 30}, // the latest batch was longer than the tail
	} {
		got, err := s.Continue(t.Context(), s.afterTail(50, 10), s.batch(c.start, c.end), nil, c.again)
		if err != nil || got.Before != c.before || got.Offset != c.offset || got.Memory != 10 || !slices.Equal(got.Data["y"].Vals, s.y[c.offset:c.end]) {
			t.Errorf("%+v: got %d rows after %d, of which %d are old", c, len(got.Data["y"].Vals), got.Offset, got.Before)
		}
	}

	// A series that is still whole has its memory measured: 0.3^4 is below 0.01, and a stock that never decays has none.
	whole := s.model.With(s.runOf(s.model, s.batch(0, 100)).part().Data)
	for decay, want := range map[float64][2]int{0.3: {8, 40}, 1: {0, 0}} {
		got, err := s.Continue(t.Context(), whole, s.batch(100, 104), check.Chains{stockAt(decay, 0)}, false)
		if err != nil || got.Before != 100 || got.Memory < want[0] || got.Memory > want[1] {
			t.Errorf("at a decay of %v, %d rows come before and the memory is %d: %v", decay, got.Before, got.Memory, err)
		}
	}
}

// A stock that is short of k rows is off by about decay^k. That reaches the limit of 0.01 after 7 rows
// at a decay of 0.5, and after 21 at 0.8. The run-ins that are tried grow by half each time.
func (s stocks) testMemory(t *testing.T) {
	all := s.runOf(s.model, s.batch(0, len(s.y)))
	for _, c := range []struct {
		near, wide  float64
		least, most memory
	}{
		{0, 0, memory{1, 1}, memory{1, 1}},
		{0.5, 0.8, memory{7, 17}, memory{11, 40}},
		{1, 1, memory{-1, -1}, memory{-1, -1}},
	} {
		got, err := all.measure(t.Context(), stockAt(c.near, 0), stockAt(c.wide, 0))
		if err != nil || got.near < c.least.near || got.near > c.most.near || got.wide < c.least.wide || got.wide > c.most.wide {
			t.Errorf("%+v: got %+v, %v", c, got, err)
		}
	}
}

// x is a predictor, so about half its cells are replaced. y is an outcome with no limit, so none is.
func (s stocks) testVaried(t *testing.T) {
	all := s.runOf(s.model, s.batch(0, len(s.y)))
	varied, err := s.varied(t.Context(), all, stockAt(0.5, 0), rand.New(rand.NewPCG(2, 0)))
	if err != nil {
		t.Fatal(err)
	}
	replaced := 0
	for i, row := range varied.rows {
		if all.rows[i].Vals[0] != s.x[i] || row.Vals[1] != s.y[i] {
			t.Fatalf("row %d is %v, and its made-up one %v", i, all.rows[i].Vals, row.Vals)
		}
		if row.Vals[0] != s.x[i] {
			replaced++
		}
	}
	if replaced < 40 || replaced > 80 {
		t.Errorf("%d of %d cells were replaced", replaced, len(s.x))
	}
}
