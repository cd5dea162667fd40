package predict

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/stanwvo/stanwvo/internal/posterior/mcmc"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
)

// LogLik names the variable of the draws that has each row's log likelihood.
const LogLik = analysis.Prefix + "log_lik"

// Prediction is the draws of the outcomes and the generated quantities of some rows, and their scores.
type Prediction struct {
	Chains, Draws int // the draws come chain after chain, and Draws counts them all

	Outcomes, Quantities []Column
	// Scores has one for each row if the file has any outcomes, and is nil otherwise.
	Scores []Score

	Notes, Warnings []string

	seed uint32
}

// Column is the draws of one scalar.
type Column struct {
	Name   string // as in Stan CSV
	Row    int    // of the user's file, from 1
	Labels []Label
	Values []float64 // nil if the job wanted only the summary

	element
	member  // its row in the batch
	summary mcmc.Estimate
}

// Label is what a row's file has for an index.
type Label struct{ Of, Text string }

// Score is a row's log likelihood at each draw, and its log predictive density. They are NaN if
// its outcome is unknown.
type Score struct {
	Column
	Density float64
}

// Density returns the sum of the rows' log predictive densities, and the number of rows that have one.
func (r *Prediction) Density() (total float64, rows int) {
	for _, score := range r.Scores {
		if !math.IsNaN(score.Density) {
			total, rows = total+score.Density, rows+1
		}
	}
	return total, rows
}

// inFile returns an element of the piece as the user's file numbers it.
func (r *run) inFile(e element) element {
	own, _ := r.whole.inBatch(r.whole.fromPiece(r.piece, e))
	return own
}

// column returns the draws of an element of the piece, with its row.
func (r *run) column(e element, values []float64) Column {
	own := r.inFile(e)
	c := r.whole.inRow(own.column(), values, cmp.Or(r.Recipe.SetSizing(e.of), r.Recipe.SetDependedOn(e.of)), r.rowOf(own))
	c.element = own
	if len(c.set.Axis) == 0 && len(e.index) > 0 { // totals are all one row, but a table has a line for each
		c.Row = e.index[0] + 1
	}
	return c
}

// inRow returns a column that belongs to a zero-based row of the batch.
func (j Task) inRow(name string, values []float64, set *analysis.RowSet, row int) Column {
	c := Column{Name: name, Row: row + 1, Values: values, member: member{set, row}}
	if slices.ContainsFunc(j.Recipe.Observed, func(o *recipe.Observed) bool { return o.RowSet == set }) {
		c.Row += sort.Search(len(j.Batch.Dropped), func(k int) bool { return j.Batch.Dropped[k]-k > row })
	}
	for _, labels := range j.Batch.Coding.Labels {
		for _, field := range labels.Of {
			v := j.Recipe.Global(field)
			if _, perRow := set.Axis[v]; !perRow || len(v.Dims()) != 1 || slices.Contains(recipe.Vars(j.Recipe.Outcomes()), v) {
				continue
			}
			if text, ok := labels.Name(int(j.Batch.Data[field].Vals[row])); ok {
				c.Labels = append(c.Labels, Label{field, text})
			}
		}
	}
	return c
}
