package analysis

import "github.com/stanwvo/stanwvo/internal/stan/syntax"

// Units says what a route takes as one observation, and what may be done with the real ones. Shared code
// acts on these facts, and never asks which route has stated them.
type Units struct {
	// Real and Virtual name one of each, as "row" and "window".
	Real, Virtual string
	// Exchangeable is set if any of the rows, in any order, are a batch with the same parameters. A sample
	// of them can then stand for all.
	Exchangeable bool
	// Closed is set if each has parameters of its own, which go with its batch, so that no later batch can
	// add to it. Its label must then not come again.
	Closed bool
	// Nested is set if the rows of the other sets belong to those of the first, and do not stand alone.
	Nested bool
	// Sequential is set if each follows the one before, so that their order and their gaps matter.
	Sequential bool
	// Counting has the uses of the row number that then go on counting from batch to batch, as a trend does.
	Counting []syntax.Expr
}

// GroupSet returns the set whose rows are groups that are new in each batch. It is nil if no groups are
// dropped, or if each batch is one group.
func (p *Plan) GroupSet() *RowSet {
	if len(p.Transient) == 0 {
		return nil
	}
	return p.SetSizing(p.Transient[0])
}
