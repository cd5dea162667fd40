package series

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/route"
)

// Continue implements route.Continuer.
func (r *rewrite) Continue(m *model.Model, batch standata.Data, again bool) route.Continuation {
	tail, rows, memory := r.runOf(m, nil), r.text.Whole.Table(batch).All(), 0
	if tail.offset > 0 { // then the series was seen to forget within the tail
		memory = len(tail.rows)
	}
	if again {
		before := max(0, len(tail.rows)-len(rows))
		tail.offset += len(tail.rows) - len(rows) - before
		tail.rows, tail.runIn = tail.rows[:before], before
	}
	return route.Continuation{Model: m.With(tail.part().Data), Data: r.text.Whole.Write(batch, slices.Concat(tail.rows, rows)),
		Before: len(tail.rows), Offset: tail.offset, Memory: memory}
}
