package series

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/route"
)

// run is the rows at hand: the tail, and then a batch.
type run struct {
	added  addedNames
	model  *model.Model // with no tail, since windows need none
	rows   []evidence.Row
	offset int  // the number of rows before them
	runIn  int  // the first so many are already counted in the windows
	madeUp bool // some of their values are not the real ones
}

// runOf returns the tail that a model carries, followed by a batch, which may be nil.
func (r *rewrite) runOf(m *model.Model, batch standata.Data) run {
	if batch == nil {
		batch = m.Base
	}
	return run{
		added: r.added, model: m.Bind(m.Base, m.Held(m.Base)),
		rows:   slices.Concat(evidence.Layout{r.added.tail}.Table(m.Base).All(), r.text.Whole.Table(batch).All()),
		offset: int(m.Base[r.added.offset].Vals[0]), runIn: int(m.Base[r.added.runIn].Vals[0]),
	}
}

// counted returns the number of rows that no window has counted.
func (r run) counted() int { return len(r.rows) - r.runIn }

// window returns the rows from start to end, of which those before first are its run-in. Its log
// likelihood is that of one row on average, so its weight is the number of the others.
func (r run) window(start, first, end int) evidence.Row {
	return evidence.Row{Vals: evidence.Bundle([]float64{float64(r.offset + start), float64(first - start)}, r.rows[start:end]), Weight: float64(end - first), Real: true}
}

// lengthOf returns the number of rows in a window, with its run-in.
func lengthOf(window evidence.Row) int { return int(window.Vals[2]) }

func (r run) total(ctx context.Context, points *draws.Table, windows ...evidence.Row) ([]float64, error) {
	return r.model.Total(ctx, windows, evidence.View{}, points)
}

// last returns the last n rows, all as a run-in.
func (r run) last(n int) run {
	r.rows, r.offset, r.runIn = r.rows[len(r.rows)-n:], r.offset+len(r.rows)-n, n
	return r
}

// part returns the run as a tail.
func (r run) part() evidence.Part {
	all := evidence.Layout{r.added.tail}.Write(r.model.Base, r.rows)
	all[r.added.offset], all[r.added.runIn] = standata.Int(r.offset), standata.Int(r.runIn)
	return evidence.Part{State: evidence.Tail, Data: r.model.TailIn(all), Length: len(r.rows)}
}

// Continue implements route.Continuer.
func (r *rewrite) Continue(ctx context.Context, m *model.Model, batch standata.Data, posterior check.Chains, again bool) (_ route.Continuation, err error) {
	tail, rows, memory := r.runOf(m, nil), r.text.Whole.Table(batch).All(), 0
	if tail.offset > 0 { // then the series was seen to forget within the run-in
		memory = tail.runIn
	} else if r.whole == "" && len(tail.rows) > shortestTail {
		random := rand.New(rand.NewPCG(1, 0))
		_, memory, err = r.memoryOf(ctx, tail, space.Extend(m.Sized, m.Base, posterior.Spaced(cutOffPoints), random), random)
	}
	if _, vain := errors.AsType[match.InVain](err); err != nil && !vain && !model.Rejected(err) {
		return route.Continuation{}, err
	}
	if again {
		before := max(0, len(tail.rows)-len(rows))
		tail.offset += len(tail.rows) - len(rows) - before
		tail.rows, tail.runIn = tail.rows[:before], before
	}
	return route.Continuation{Model: m.With(tail.part().Data), Data: r.text.Whole.Write(batch, slices.Concat(tail.rows, rows)),
		Before: len(tail.rows), Offset: tail.offset, Memory: memory}, nil
}
