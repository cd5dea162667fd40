// Package codegen writes the Stan programs that a fit runs, from a plan of the user's.
//
// It edits the user's text in place, so that comments and layout survive, and copies the slices
// that it needs into functions, where they have a scope of their own. A route starts with
// [NewWriter], adds its virtual observations, and ends with [Writer.Assemble].
package codegen

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/templates"
)

// Programs are the Stan programs of one fit, with the names of their added data and outputs.
type Programs struct {
	// Reference is the user's program, line for line, without its generated quantities.
	Reference string
	// Summaries has the user's data and transformed data, and generates the summaries and their moments.
	Summaries string
	Measures  []Measure // what Summaries calls each of the plan's Held, and then each of its Inner
	// Weighted is the program that a belief carries.
	Weighted string

	// Working has the weighted program's log density, but outputs nothing that grows with the
	// rows. Its generated quantities give the log likelihood of virtual rows, and draw new ones.
	Working string

	// Whole lays out all the data that have rows, Real the columns of them that the likelihood
	// reads, and Virtual what stands in for those.
	Whole, Real, Virtual evidence.Layout

	Probes []Outputs // one for each set of Virtual
	Held   []string  // the data that hold the plan's summaries, in its order
	Spread string    // data: how widely Working draws outcomes; 0 for not at all

	// Switches are integers in the data of Working that stay 0 unless an output is wanted.
	Switches []string
	// Unsampled is the switch that takes the virtual observations out of the model block. The embedded
	// engine prepares that block even if only generated quantities are wanted.
	Unsampled string
	// Generate is the switch for the user's generated quantities that last, or "" if there are none.
	// Generated has the user's name for each of its outputs.
	Generate  string
	Generated map[string]string
	// CopyOf has, for each added column that holds values of one of the user's, the name of that.
	CopyOf map[string]string
	// Placeholders are added data that equal one of the user's while there is no new batch.
	Placeholders map[string]string
	// Earlier lays out the earlier batches of the terms that count for each batch. It is nil if none does.
	Earlier evidence.Layout
	// Tail are added data that pass from step to step beside the virtual observations.
	Tail []string
	// Hidden, if it is not nil, returns the columns of the parameters that were added, given the data.
	Hidden func(standata.Data) []string
	// Rejoin, if it is not nil, returns the working program's data with some pending observations at the end of the
	// batch, as if they had come with it. It returns nil if that cannot be done.
	Rejoin func(data standata.Data, pending []evidence.Row) standata.Data
	// Implied has values for added data that belong to a batch, and that its file may leave out.
	Implied standata.Data
	// Fixed has the values of added data that are the same in every belief with this reading.
	Fixed standata.Data
}

// Outputs names what Working adds for one set of virtual rows.
type Outputs struct {
	Runs, Ends string         // data: Working sums Runs runs of virtual rows, which end at Ends
	Sums       string         // output: those sums
	Draws      map[int]string // output: new values for each column that is an outcome
	// Total, if it is not "", is an output with the log likelihood of all the set's virtual rows, as if
	// their weights were 1. It is quicker than Sums, and needs the switch Add.
	Total, Add string
}

// Writer holds what the programs share, and the tools with which a route writes them.
// Its methods keep their errors for Err.
type Writer struct {
	*analysis.Plan
	Out   *Programs
	Index string // the variable of added loops; NameHeld sets it
	// Present, if it is not "", is the condition that there is a new batch, for data that cannot be empty.
	Present string

	names  names
	always []syntax.Edit // see Always
	quiet  []syntax.Edit // calls copies of _lp functions that leave the log density alone
	err    error
}

// NewWriter begins the programs for a plan.
func NewWriter(plan *analysis.Plan) *Writer {
	return &Writer{Plan: plan, Out: &Programs{CopyOf: map[string]string{}}, names: names{}}
}

// Fresh returns an unused name made of wvo_ and the words in text.
func (w *Writer) Fresh(text string) string { return w.names.fresh(text) }

// Always adds edits that are made wherever the user's code is written from then on.
func (w *Writer) Always(edits ...syntax.Edit) { w.always = append(w.always, edits...) }

// Copy names an added column that holds values of one of the user's.
func (w *Writer) Copy(words string, v *flow.Var) string {
	name := w.Fresh(words + v.Name)
	w.Out.CopyOf[name] = v.Name
	return name
}

// Err returns what went wrong while writing.
func (w *Writer) Err() error { return w.err }

// Layout describes some columns of a set, under their own names or those that rename gives them.
func Layout(set *analysis.RowSet, columns []*flow.Var, rename map[*flow.Var]string, weight string) evidence.Set {
	name := func(v *flow.Var) string { return cmp.Or(rename[v], v.Name) }
	column := func(v *flow.Var) evidence.Column { return evidence.Column{Name: name(v), Axis: set.Axis[v]} }
	return evidence.Set{Sizes: slicex.Map(set.Sizes, name), Columns: slicex.Map(columns, column), Weight: weight}
}

// Header returns the opening comment of the weighted program.
func (w *Writer) Header() string {
	sizes := flow.Names(w.RowCounts())
	return strings.Join(w.Render("header", map[string]any{"Unit": w.Units.Virtual + "s", "Sizes": sizes}), "\n") + "\n"
}

// Assemble returns the user's program with its summaries held, made safe for zero rows, and with
// the additions and the extra edits. The last edits empty whole blocks, and their guards go with them.
func (w *Writer) Assemble(add *Additions, extra []syntax.Edit, cleared ...syntax.Edit) string {
	guards := slices.DeleteFunc(w.allowNoRows(), func(guard syntax.Edit) bool { // Splice would keep those at a block's very end
		return slices.ContainsFunc(cleared, func(block syntax.Edit) bool { return block.Start <= guard.Start && guard.End <= block.End })
	})
	return w.Edited(slices.Concat(add.edits(w.File), extra, cleared, guards, w.holding(nil), w.always))
}

// Render fills in a template.
func (w *Writer) Render(fragment string, fields map[string]any) []string {
	lines, err := templates.Render(fragment, fields)
	w.err = errors.Join(w.err, err)
	return lines
}

// RenameDeclared gives a fresh name to each chosen variable that the steps declare or loop with.
func (w *Writer) RenameDeclared(steps []*flow.Statement, chosen func(*flow.Var) bool) map[*flow.Var]string {
	rename := map[*flow.Var]string{}
	for _, v := range w.Vars {
		declares := func(step *flow.Statement) bool {
			return step.Stmt == v.Decl || slices.Contains(step.Within, syntax.Stmt(v.Loop))
		}
		if slices.ContainsFunc(steps, declares) && chosen(v) {
			rename[v] = w.Fresh(v.Name)
		}
	}
	return rename
}

// names hands out the names of what is added to a program. The names of data are part of the
// belief format, so they are handed out first, in an order that must not change.
type names map[string]bool

var notName = regexp.MustCompile(`[^A-Za-z0-9]+`)

// fresh returns an unused name made of the prefix and the words in text. For "mean(x)" that is
// wvo_mean_x, and then wvo_mean_x_2.
func (taken names) fresh(text string) string {
	const longest = 40 // keeps the name of a long expression readable; it is part of the format too
	words := strings.Trim(notName.ReplaceAllString(text, "_"), "_")
	base := analysis.Prefix + strings.TrimRight(words[:min(len(words), longest)], "_")
	name := base
	for n := 2; taken[name] || reservedEnding.MatchString(name); n++ {
		name = fmt.Sprintf("%s_%d", base, n)
	}
	taken[name] = true
	return name
}

// reservedEnding matches the names to which Stan gives a meaning by the way that they end.
var reservedEnding = regexp.MustCompile(`_(lpdf|lpmf|lupdf|lupmf|lcdf|lccdf|cdf|rng|lp|log|jacobian|model)$`)
