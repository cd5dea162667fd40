package groups

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// RunNames names the columns of the groups that cut a set of rows into runs, one for each group, in
// order. At least one of the three is given.
type RunNames struct {
	Rows   string `yaml:"rows"`
	Length string `yaml:"length,omitempty"`
	Start  string `yaml:"start,omitempty"`
	End    string `yaml:"end,omitempty"`
}

// Runs is RunNames, resolved. A column that the program lacks is nil.
type Runs struct{ Length, Start, End *flow.Var }

func (r Runs) columns() []*flow.Var {
	return slicex.Filter([]*flow.Var{r.Length, r.Start, r.End}, func(v *flow.Var) bool { return v != nil })
}

// ends returns the number of a set's n rows that lie in each run or before it.
func (r Runs) ends(set *analysis.RowSet, batch standata.Data, n int) (ends []int, err error) {
	start, values := 0, batch[cmp.Or(r.End, r.Length).Name].Vals
	for k, value := range values {
		end := int(value)
		if r.End == nil {
			end += start
		}
		if end < start || end > n || r.Start != nil && int(batch[r.Start.Name].Vals[k]) != start+1 || k == len(values)-1 && end < n {
			return nil, problem.Hint(fmt.Errorf("the rows of group %d do not follow those of the one before, within the %s rows", k+1, set.Size()),
				"count the positions from 1 in each batch, and give every row to one group")
		}
		ends, start = append(ends, end), end
	}
	return ends, nil
}

func (h *Hierarchy) findRuns(stored []RunNames) error {
	h.Runs = map[*analysis.RowSet]Runs{}
	for _, names := range stored {
		at := slices.IndexFunc(h.Sets, func(s *analysis.RowSet) bool { return slices.Contains(flow.Names(s.Sizes), names.Rows) })
		r := Runs{h.Global(names.Length), h.Global(names.Start), h.Global(names.End)}
		foreign := func(v *flow.Var) bool { return !slices.Contains(h.Sets[0].Data, v) }
		if at < 1 || r.Length == nil && r.End == nil || slices.ContainsFunc(r.columns(), foreign) {
			return fmt.Errorf("%s: the %s rows cannot be cut into runs by those columns", h.Name, names.Rows)
		}
		h.Runs[h.Sets[at]] = r
	}
	return nil
}

// CutsRuns reports whether v is a column that cuts rows into runs.
func (h *Hierarchy) CutsRuns(v *flow.Var) bool {
	for _, r := range h.Runs {
		if slices.Contains(r.columns(), v) {
			return true
		}
	}
	return false
}
