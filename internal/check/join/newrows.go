package join

import (
	"errors"
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check/identifiers"
	"github.com/stanwvo/stanwvo/internal/check/overlap"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// NewRows returns the arrival without the rows that the belief has absorbed. They must be told exactly:
// as the start of a file that was appended to, or by their ids. Old rows whose values have changed are
// left out too if changed is set, and are otherwise refused.
func (a Arrival) NewRows(changed bool) (Arrival, error) {
	hashed := hashRows(a.Model, a.Coding, a.Batch)
	begun, notBegun := a.oldAtStart(hashed)
	repeats := slicex.Map(slicex.Indices(len(hashed)), func(s int) []idRepeat { return a.repeatsByID(s, hashed[s]) })
	anyByID := len(slices.Concat(repeats...)) > 0
	old, beyondStart := make([][]bool, len(hashed)), false
	for s, rows := range hashed {
		old[s] = make([]bool, len(rows))
		// Ids know better than a short start, which may be the same by chance, and than a mere number of groups.
		weak := notBegun != nil || begun[s] < distinctive || s == 0 && len(a.Model.Plan.Renumbered) > 0
		if notBegun == nil && (!weak || !anyByID) {
			copy(old[s], slices.Repeat([]bool{true}, begun[s]))
		}
		more, err := a.markByID(old[s], repeats[s], changed)
		if err != nil {
			return a, err
		}
		beyondStart = beyondStart || more
	}
	if notBegun != nil && !beyondStart {
		return a, a.notAppended(notBegun)
	}
	rest, err := a.without(old)
	if err != nil {
		return a, err
	}
	if beyondStart {
		rest.File.Data = rest.Batch
	} else {
		rest.File.Old = begun
	}
	if (beyondStart || changed) && rest.Suspected() { // some batches may have come without ids
		return a, a.notAppended(errors.New("it seems to hold more old rows than can be told exactly"))
	}
	return rest, nil
}

// markByID adds to old the rows that some repeats list, and reports whether it lacked any.
func (a Arrival) markByID(old []bool, repeats []idRepeat, changed bool) (more bool, err error) {
	exact := slicex.Filter(repeats, func(r idRepeat) bool { return r.Exact })
	for _, found := range slices.Concat(exact, repeats) { // an exact list may have all the rows of a sample
		switch {
		case !slices.ContainsFunc(found.Old, func(row int) bool { return !old[row] }):
			continue
		case !found.Exact || !a.canLeaveOutAnyRow():
			return false, a.notAppended(fmt.Errorf("it includes %s, and they cannot all be told from the new ones", &found.Finding))
		case found.Changed > 0 && !changed:
			return false, problem.Hint(a.repeatedIDs(found), "to leave them out all the same, pass --answer repeat=skip in place of --new-rows-only")
		}
		for _, row := range found.Old {
			old[row], more = true, true
		}
	}
	return more, nil
}

// canLeaveOutAnyRow is false where a dropped group is a run of rows, whose length another column gives.
func (a Arrival) canLeaveOutAnyRow() bool {
	return !a.Model.Plan.Units.Nested || len(a.Model.Plan.Renumbered) == len(a.Model.Text.Real)-1
}

// oldAtStart returns the number of rows at the start of each set that have been absorbed.
func (a Arrival) oldAtStart(hashed [][]overlap.Row) (old []int, err error) {
	sketches := sketchesOf(a.Parent, len(hashed))
	old = make([]int, len(hashed))
	for s, rows := range hashed {
		if old[s], err = sketches[s].NewRows(rows); errors.Is(err, overlap.ErrNoOldRows) {
			if len(hashed) == 1 {
				old[s] = a.absorbedPrefix()
			}
			if old[s] > 0 || len(hashed) > 1 && sketches[s].Check(rows) == nil { // in one of several sets all may be new
				err = nil
			}
		}
		if err != nil {
			return nil, err
		}
	}
	if slices.Max(old) == 0 && a.Model.Text.Real.Len(a.Batch) > 0 {
		return nil, overlap.ErrNoOldRows
	}
	return old, nil
}

// absorbedPrefix returns the number of rows absorbed if the batch begins with them all, by the
// fingerprints in the history, and otherwise 0.
func (a Arrival) absorbedPrefix() (n int) {
	batch := a.Model.Text.Real.Table(a.Batch)
	for _, step := range a.Parent.History {
		if old := step.Batch; old != nil {
			if n+old.Rows > batch.Len() || batch.Fingerprint(n, n+old.Rows) != old.Fingerprint {
				return 0
			}
			n += old.Rows
		}
	}
	return n
}

func (a Arrival) notAppended(cause error) error {
	return problem.Hint(fmt.Errorf("%s: %w", a.Path, cause),
		"old rows are left out only if the file begins with them, or if their ids tell them; pass a file with only the new rows, without --new-rows-only, or give all the data to `stanwvo sync`")
}

// without returns the arrival with only the rows that are not old. A dropped group goes with its rows,
// and the others are numbered anew.
func (a Arrival) without(old [][]bool) (Arrival, error) {
	plan := a.Model.Plan
	for _, index := range plan.Renumbered { // the first set has the groups
		for row, g := range a.Batch[index.Name].Vals {
			old[0][int(g)-1] = old[0][int(g)-1] || old[setOf(a.Model.Plan, index)][row]
		}
	}
	var rest []int
	kept, columns, start := make([][]int, len(old)), make([]identifiers.Columns, len(old)), 0
	for s := range old {
		for row, isOld := range old[s] {
			if !isOld {
				kept[s], rest = append(kept[s], row), append(rest, start+row)
			}
		}
		columns[s], start = a.File.columnsOf(s).Take(kept[s]), start+len(old[s])
	}
	a.Batch, a.File.columns = a.Model.Text.Whole.Take(a.Batch, rest), columns
	for _, index := range plan.Renumbered {
		column := a.Batch[index.Name]
		column.Vals = slices.Clone(column.Vals)
		for row, g := range column.Vals {
			at, found := slices.BinarySearch(kept[0], int(g)-1)
			if !found {
				return a, problem.Hint(fmt.Errorf("%s has new rows for a group that %s has dropped", a.Path, a.Dir), "give all the data to `stanwvo sync`, or fit again and keep the groups")
			}
			column.Vals[row] = float64(at + 1)
		}
		a.Batch[index.Name] = column
	}
	a.Coding = a.Coding.Clone()
	for i, l := range a.Coding.Labels {
		if len(plan.Renumbered) > 0 && l.Dropped && slices.Contains(flow.Names(plan.Sets[0].Sizes), l.Size) {
			a.Coding.Labels[i].Names = namesAt(l, kept[0])
		}
	}
	return a, nil
}

func namesAt(l codebook.Labels, groups []int) (names []string) {
	for _, g := range groups {
		if name, ok := l.Name(g + 1); ok {
			names = append(names, name)
		}
	}
	return names
}

// idRepeat is old rows, and the key that shows them.
type idRepeat struct {
	*overlap.Repeat
	key identifiers.Key
}

func (a Arrival) repeatsByID(set int, rows []overlap.Row) (all []idRepeat) {
	ledger := ledgersOf(a.Parent, len(a.Model.Text.Real))[set]
	for _, key := range a.File.columnsOf(set).Known(ledger) {
		if found := ledger.Check(rows, key.Key); found != nil {
			all = append(all, idRepeat{found, key})
		}
	}
	if unique := slicex.Filter(all, func(r idRepeat) bool { return r.Unique }); len(unique) > 0 {
		return unique // a subject's id would also take in its new rows
	}
	return all
}

func (a Arrival) repeatedIDs(found idRepeat) error {
	values := "the same values"
	if found.Changed > 0 {
		values = fmt.Sprintf("the same values in all but %d", found.Changed)
	}
	return fmt.Errorf("%s includes %s, which %s has already absorbed: they have the same %s (such as %s), and %s",
		a.Path, &found.Finding, a.Dir, usertext.List(found.key.Headers()), usertext.List([]string{found.key.Cell(found.Old[0])}), values)
}
