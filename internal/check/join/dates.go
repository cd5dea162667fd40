package join

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/identifiers"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// dates returns the column of dates along which the batch runs, if it is one series.
func (a Arrival) dates() (_ identifiers.Dated, earlier identifiers.Timeline, ok bool) {
	if a.Parent != nil {
		earlier = a.Parent.Unread.Dates
	}
	if !a.Model.Plan.Units.Sequential {
		return identifiers.Dated{}, earlier, false
	}
	dated, ok := a.File.columnsOf(0).Dates(earlier)
	return dated, earlier, ok && !a.stacked(dated)
}

// stacked reports whether the batch is several series, one below the other. Then the dates go back only
// where a column of integers turns to a value that it has not had, or the column marks just those rows.
func (a Arrival) stacked(dated identifiers.Dated) bool {
	starts := dated.Reversals()
	return len(starts) > 0 && slices.ContainsFunc(a.Model.Plan.Sets[0].Data, func(v *flow.Var) bool {
		column := a.Batch[v.Name]
		if !column.Int || len(column.Dims) != 1 || 2*len(starts) >= len(column.Vals) || slices.Contains(a.Model.Plan.Observed(), v.Name) {
			return false
		}
		runs := slices.Compact(slices.Clone(column.Vals))
		numbers := len(slicex.Union(runs)) == len(runs)
		marks := len(runs) == 2*(len(starts)+1)
		return (numbers || marks) && !slices.ContainsFunc(starts, func(row int) bool { return column.Vals[row] == column.Vals[row-1] })
	})
}

// InOrder asks about a series whose dates go back within its file. It returns the arrival with its
// rows sorted if that is the answer, and whether it has sorted them.
func (a Arrival) InOrder() (_ Arrival, sorted bool, err error) {
	dated, _, ok := a.dates()
	if !ok {
		return a, false, nil
	}
	breaks, _ := dated.After(identifiers.Timeline{})
	if len(breaks) == 0 || breaks[0].Kind != identifiers.Reversal {
		return a, false, nil
	}
	rows, sortable := dated.Sorted()
	sort := question.Choice{If: "the oldest should come first", Word: "sort"}
	if !sortable {
		sort = question.Choice{If: sort.If, Remedy: "give every row its date, and sort them"}
	}
	word, err := a.Answers.Ask(question.Question{Kind: question.Order, Cause: a.describe(dated, breaks[0]), Choices: []question.Choice{sort, keepOrder}})
	if word != "sort" {
		return a, false, err
	}
	a.Batch = a.Model.Text.Whole.Take(a.Batch, rows)
	a.File.Data, a.File.columns = a.Batch, []identifiers.Columns{a.File.columns[0].Take(rows)}
	return a, true, nil
}

var keepOrder = question.Choice{If: "the rows are in the right order as they stand", Word: "keep"}

// CheckDates asks about a step of a series that is unlike its others, within the batch or before it. It
// returns the file with its dates noted.
func (a Arrival) CheckDates() (File, error) {
	dated, earlier, ok := a.dates()
	if a.Rewrite.Count(a.Batch) == 0 {
		a.File.dates = earlier
		return a.File, nil
	}
	if !ok {
		return a.File, nil
	}
	breaks, timeline := dated.After(earlier)
	for _, b := range breaks {
		q := question.Question{Kind: question.Order, Cause: a.describe(dated, b)}
		switch b.Kind {
		case identifiers.Reversal:
			q.Choices = []question.Choice{{If: "these rows belong before some that were absorbed",
				Remedy: "go back to before those with `stanwvo undo --to STEP`, or fit again, and give the files from the oldest on"}, keepOrder}
		case identifiers.Repeat:
			q.Choices = []question.Choice{{If: "one time is given twice", Remedy: "leave out the later row"}, keepOrder}
		case identifiers.Gap:
			q.Kind, q.Choices = question.Gap, []question.Choice{{If: "rows are missing", Remedy: "give those first, or let the program skip them"}, noGap}
		case identifiers.Crowded:
			q.Kind, q.Choices = question.Gap, []question.Choice{{If: "the rows are for shorter periods than before", Remedy: "give them at the usual spacing"}, noGap}
		}
		if _, err := a.Answers.Ask(q); err != nil {
			return a.File, err
		}
	}
	a.File.dates = timeline
	return a.File, nil
}

var noGap = question.Choice{If: "each row should follow the one before, whatever their dates", Word: "ignore"}

func (a Arrival) describe(dated identifiers.Dated, b identifiers.Break) error {
	from, to := spellTime(b.From), spellTime(b.To)
	if b.Row == 0 {
		from += ", where " + a.Dir + " ends,"
	}
	usually := ", though its rows are usually " + spellDuration(b.Usual) + " apart"
	what := map[identifiers.BreakKind]string{
		identifiers.Reversal: fmt.Sprintf("goes back from %s to %s", from, to),
		identifiers.Repeat:   fmt.Sprintf("has %s a second time", from),
		identifiers.Gap:      fmt.Sprintf("jumps from %s to %s%s", from, to, usually),
		identifiers.Crowded:  fmt.Sprintf("goes only from %s to %s%s", from, to, usually),
	}[b.Kind]
	return fmt.Errorf("%s: the program is a series, and in row %d the column %s %s", a.Path, b.Row+1, usertext.List([]string{dated.Name}), what)
}

func spellTime(t time.Time) string { return strings.TrimSuffix(t.Format(time.DateTime), " 00:00:00") }

func spellDuration(d time.Duration) string {
	const day = 24 * time.Hour
	if d < day {
		return d.String()
	}
	return belief.Count(int(d.Round(day)/day), "day")
}
