package predict

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/posterior/mcmc"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// findings is what the pieces of a job have found so far. What one of them cannot give is left out of all.
type findings struct {
	whole  Task
	result *Prediction

	undrawn map[*flow.Var]error    // why an outcome or a generated quantity is not in the result
	lacking map[*flow.Var][]string // the elements of an outcome that have no distribution
	worst   map[*flow.Var]int      // the most draws at which an element of an outcome could not be drawn

	spoilt  map[*flow.Var]func(row int) bool // the rows in which a generated quantity rests on an unknown outcome
	skipped []string                         // the generated quantities that need an outcome which the file lacks

	scored bool  // the file has outcomes, and their likelihood has been had so far
	rough  []int // the rows of the file whose density has a large Monte Carlo error
	// unnormalised is set if an outcome's likelihood was found not to add up to 1.
	unnormalised bool
}

func newFindings(j Task) *findings {
	scored := slices.ContainsFunc(j.Recipe.Observed, func(o *recipe.Observed) bool {
		return len(j.unknownRows(recipe.Vars(o.Outcomes))) < j.rows(o.RowSet)-j.Before
	})
	return &findings{whole: j, result: &Prediction{seed: j.Seed}, scored: scored, undrawn: map[*flow.Var]error{}, lacking: map[*flow.Var][]string{},
		worst: map[*flow.Var]int{}, spoilt: map[*flow.Var]func(int) bool{}}
}

// describe summarises some new columns, and lets their draws go if only the summary is wanted.
func (f *findings) describe(ctx context.Context, columns []Column) error {
	return parallel.Each(ctx, len(columns), func(_ context.Context, k int) error {
		c := &columns[k]
		c.summary = mcmc.Describe(slices.DeleteFunc(slices.Clone(c.Values), math.IsNaN))
		if f.whole.Summary {
			c.Values = nil
		}
		return nil
	})
}

// arrange puts the result in the order of Stan CSV, whatever that of the pieces was.
func (f *findings) arrange() {
	r, res := f.whole.Recipe, f.result
	variables := slices.Concat(recipe.Vars(r.Outcomes()), quantities(r))
	inOrder := func(columns []Column) []Column {
		columns = slices.DeleteFunc(columns, func(c Column) bool { return f.undrawn[c.of] != nil })
		slices.SortStableFunc(columns, func(a, b Column) int {
			if a.of != b.of {
				return slices.Index(variables, a.of) - slices.Index(variables, b.of)
			}
			return a.compare(b.element)
		})
		return slices.CompactFunc(columns, func(a, b Column) bool { return a.Name == b.Name }) // a group that is cut comes twice
	}
	res.Outcomes, res.Quantities = inOrder(res.Outcomes), inOrder(res.Quantities)
	if f.whole.Summary && f.whole.Variables == nil && len(res.Outcomes) > 0 {
		res.Quantities = nil
	}
	if !f.scored {
		res.Scores = nil
	}
	order := func(s Score) int {
		return slices.IndexFunc(r.Observed, func(o *recipe.Observed) bool { return o.RowSet == s.set })
	}
	slices.SortStableFunc(res.Scores, func(a, b Score) int { return cmp.Or(order(a)-order(b), a.row-b.row) })
	res.Scores = slices.CompactFunc(res.Scores, func(a, b Score) bool { return a.member == b.member })
	for k := range res.Scores {
		res.Scores[k].Name = LogLik + "." + strconv.Itoa(k+1)
	}
}

// warnOfGaps tells of the values in the result that are missing or rough.
func (f *findings) warnOfGaps() {
	for _, v := range recipe.Vars(f.whole.Recipe.Outcomes()) {
		if f.undrawn[v] == nil && f.lacking[v] != nil {
			f.warn("the program gives no distribution to %s", usertext.List(f.lacking[v]))
		}
		if f.undrawn[v] == nil && f.worst[v] > 0 {
			f.warn("%s could not be drawn at %d of the %d posterior draws, which the summary leaves out", v.Name, f.worst[v], f.result.Draws)
		}
	}
	rough := slicex.Map(slices.Sorted(slices.Values(f.rough)), strconv.Itoa)
	if f.scored && rough != nil {
		f.warn("the log predictive density is rough for these rows, since few draws come near their outcomes: %s", usertext.List(rough))
	}
	if f.scored && f.unnormalised {
		f.warn("the log predictive density is that of the program's own terms, which are not a normalised distribution")
	}
}

// causes returns why some outcomes are not in the result.
func (f *findings) causes() (causes []error) {
	outcomes := recipe.Vars(f.whole.Recipe.Outcomes())
	for _, v := range outcomes {
		if cause := f.undrawn[v]; cause != nil {
			causes = append(causes, fmt.Errorf("%s cannot be drawn\n%w", v.Name, cause))
		}
	}
	if len(outcomes) == 0 {
		causes = append(causes, fmt.Errorf("no outcome can be drawn\n%s: the likelihood names no distribution of the data", f.whole.Recipe.Name))
	}
	return causes
}

// conclude finishes the result. It tells why outcomes could not be drawn: in a warning if there is
// something else to give, and otherwise in an error.
func (f *findings) conclude() error {
	f.arrange()
	f.warnOfGaps()
	res, causes := f.result, f.causes()
	empty := len(res.Outcomes)+len(res.Quantities)+len(res.Scores) == 0
	if len(f.skipped) > 0 && (f.whole.Variables != nil || !f.whole.Summary) {
		lacking := fmt.Sprintf("%s cannot be computed without the outcomes that the file lacks", usertext.List(f.skipped))
		if empty && causes == nil {
			return problem.Hint(errors.New(lacking), "give the outcomes, or ask for other --variables")
		}
		f.note("%s", lacking)
	}
	if empty {
		return problem.Hint(cmp.Or(errors.Join(causes...), errors.New("there is nothing to predict for these rows")),
			"draw the outcome yourself in generated quantities, with an element for each row, and fit again; or give the outcomes, to get their log predictive density")
	}
	for _, cause := range causes {
		f.warn("%v", cause)
	}
	return nil
}

func (f *findings) note(format string, args ...any) {
	f.result.Notes = slicex.Distinct(append(f.result.Notes, fmt.Sprintf(format, args...)))
}

func (f *findings) warn(format string, args ...any) {
	f.result.Warnings = slicex.Distinct(append(f.result.Warnings, fmt.Sprintf(format, args...)))
}
