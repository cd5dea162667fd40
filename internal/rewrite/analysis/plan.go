// Package analysis works out how a Stan program depends on its rows of data: which sizes count
// them, which statements are their likelihood, and which summaries of them must be given to it as data.
//
// The analysis refuses what is plainly not a sum over rows. What it merely cannot follow it
// records among the Dependences, and leaves to the numerical check that guards every rewrite.
//
// [Guess] proposes the sizes that count rows, and [Analyze] turns that choice into a [Plan]. A route
// with other rules starts from [NewPlan], and takes the steps of the analysis that it needs.
package analysis

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Prefix begins every name that is added to a program.
const Prefix = "wvo_"

// Choice settles what the program's text leaves open.
type Choice struct {
	// Rows names the sizes that count rows: for each set of rows, one or more that are equal.
	Rows [][]string

	// LogLik names the variable that holds the pointwise log likelihood. If it is "", the
	// model block is used.
	LogLik string
	// Summaries says which summaries to hold.
	Summaries Selection
}

// Plan is how a program was understood. In its Graph the held summaries are constants.
type Plan struct {
	flow.Graph
	Choice  Choice
	Units   Units // a route sets them
	Sets    []*RowSet
	Terms   []*Term    // all that changes the log density, in program order
	Held    []*Summary // those that the programs take as data
	Inner   []*Summary // others, from which those are computed
	Groups  []Factor
	Growing flow.Vars // the numbers of groups that may grow, those that a row picks several of included
	Notes   []string  // what the user should know about the reading
	// Reminders and Warnings are told again with every batch, since each batch could go against them.
	Reminders, Warnings []string

	Rowless []Rowless
	// PerBatch are those of Rowless that count for each batch, and PerBatchData the data that only they read.
	PerBatch     []Rowless
	PerBatchData []*flow.Var

	// Written is the program as it was given, to which a route may have added statements.
	Written *syntax.File
	// Stated is where a route has added the population that the user gave in the config, if it has.
	Stated syntax.Span
	// Transient lists the parameters that belong to one batch and go with it. A route sets them.
	Transient []*flow.Var
	// Renumbered lists the columns that pick rows of the first set, and so count from 1 in each batch.
	Renumbered []*flow.Var

	// AtEnd has the derived quantities that depend on the rows, but only on the last few. A route sets it.
	AtEnd flow.Vars

	Needed  flow.Vars // what the posterior, or a held summary, depends on
	Varying flow.Vars // what depends on a parameter

	sites []*Site // of every summary, held or not, in program order
}

// RowSet is one kind of observation, such as the observed or the censored rows.
type RowSet struct {
	Sizes   []*flow.Var       // the integers that count the rows
	Data    []*flow.Var       // the data with an element for each row
	Axis    map[*flow.Var]int // for every such variable, data or not, the axis that runs over rows
	Depends flow.Vars         // all that depends on the rows
	Terms   []*Term           // its likelihood; none if groups are dropped, since a group's terms span the sets

	Model     *Pointwise // the likelihood of each row, from the model block
	Pointwise *Pointwise // the one to use: Model, or that from the user's log_lik

	// Outcomes are drawn to make predictive candidates. If there are none, Undrawable says why.
	Outcomes   []*Outcome
	Undrawable string
}

// NewPlan finds the variables that have an element for each row, and all that depends on them.
// Every route begins with it. It does not look at any data.
func NewPlan(prog *flow.Program, choice Choice) (*Plan, error) {
	p := &Plan{Graph: flow.Graph{Program: prog}, Written: prog.File, Choice: choice}
	p.Varying = p.Forward(prog.Globals(syntax.Parameters)...)
	return p, p.findSets()
}

// Analyze reads a program as a sum of one term for each row, in the light of a choice.
func Analyze(prog *flow.Program, choice Choice) (*Plan, error) {
	p, err := NewPlan(prog, choice)
	if err == nil {
		err = InTurn(p.CheckBounds, p.checkImputed, p.FindLikelihood, p.findPointwise)
	}
	if err != nil {
		return nil, err
	}
	p.FindGroups()
	p.NoteLimits()
	return p, nil
}

// InTurn runs the steps of an analysis until one refuses the program.
func InTurn(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// Lasts reports whether v means the same after every batch.
func (p *Plan) Lasts(v *flow.Var) bool {
	return p.AtEnd[v] || p.SetDependedOn(v) == nil && !p.ofGroups([]*flow.Var{v})
}

// Generated returns the derived quantities that last, and are computed after sampling: generated quantities, and
// transformed parameters at the end of a series.
func (p *Plan) Generated() []*flow.Var {
	return slicex.Filter(p.Derived(), func(v *flow.Var) bool { return p.AtEnd[v] || v.Block == syntax.GeneratedQuantities && p.Lasts(v) })
}

// CheckNames refuses a program that uses the names kept for additions.
func CheckNames(prog *flow.Program) error {
	for _, block := range prog.Blocks {
		if id := slicex.Find(syntax.All[*syntax.Ident](block), func(id *syntax.Ident) bool { return strings.HasPrefix(id.Name, Prefix) }); id != nil {
			return problem.Hint(prog.Errorf(id, "names that begin with %s are reserved", Prefix),
				"rename %s; if this is a belief's model.stan, use stanwvo update", id.Name)
		}
	}
	return nil
}

// SetDependedOn returns the set of rows that v depends on, or nil. If there are several, it is the first.
func (p *Plan) SetDependedOn(v *flow.Var) *RowSet {
	return slicex.Find(p.Sets, func(set *RowSet) bool { return set.Depends[v] })
}

// Constants returns the data that are neither rows nor their counts.
func (p *Plan) Constants() []*flow.Var {
	return slicex.Filter(p.Globals(syntax.Data), func(v *flow.Var) bool { return p.SetDependedOn(v) == nil })
}

// Size returns the name of the integer that counts the set's rows.
func (s *RowSet) Size() string { return s.Sizes[0].Name }

// RowCounts returns the integers that count the rows of any set.
func (p *Plan) RowCounts() []*flow.Var {
	return slicex.FlatMap(p.Sets, func(set *RowSet) []*flow.Var { return set.Sizes })
}

// SetsReading returns the sets on whose rows any of vars depends.
func (p *Plan) SetsReading(vars []*flow.Var) []*RowSet {
	return slicex.Filter(p.Sets, func(s *RowSet) bool { return s.Depends.Any(vars) })
}

// SetSizing returns the set for each of whose rows v has an element, or nil. So it has one for
// vector[N] x, and none for real m = mean(x), which only depends on the set.
func (p *Plan) SetSizing(v *flow.Var) *RowSet {
	return slicex.Find(p.Sets, func(s *RowSet) bool { _, ok := s.Axis[v]; return ok })
}

// Describe names the set's sizes and data, given the number of its rows: "N = 30: x, y".
func (s *RowSet) Describe(n int) string {
	columns := cmp.Or(strings.Join(flow.Names(s.Data), ", "), "nothing but their number")
	return fmt.Sprintf("%s = %d: %s", strings.Join(flow.Names(s.Sizes), " = "), n, columns)
}

// AddWhole makes some data one row of a set, whatever their shapes.
func (p *Plan) AddWhole(set *RowSet, data []*flow.Var) {
	set.Data = append(set.Data, data...)
	p.trace()
}

// Roots returns the steps of the set's terms.
func (s *RowSet) Roots() []*flow.Statement {
	return slicex.Map(s.Terms, func(term *Term) *flow.Statement { return term.Statement })
}

// WritesOf returns the declarations of some variables, and every assignment to them.
func WritesOf(vars []*flow.Var) []*flow.Statement {
	return slicex.FlatMap(vars, func(v *flow.Var) []*flow.Statement { return v.Writes })
}

// Within returns some expressions and all those inside them, in the order of the source.
func Within(exprs []syntax.Expr) []syntax.Expr {
	return slicex.FlatMap(exprs, func(e syntax.Expr) []syntax.Expr { return syntax.All[syntax.Expr](e) })
}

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
