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

// Runs names the columns of the groups that cut a set of rows into runs, one for each group, in
// order. Length or End is given, and a column that the program lacks is "".
type Runs struct {
	Rows   string `yaml:"rows"`
	Length string `yaml:"length,omitempty"`
	Start  string `yaml:"start,omitempty"`
	End    string `yaml:"end,omitempty"`
}

func (r Runs) columns() []string {
	return slicex.Filter([]string{r.Length, r.Start, r.End}, func(name string) bool { return name != "" })
}

// owners returns the group of each of a set's n rows, counted from 0.
func (r Runs) owners(set *analysis.RowSet, batch standata.Data, n int) (owners []int, err error) {
	values := batch[cmp.Or(r.End, r.Length)].Vals
	for k, value := range values {
		start, end := len(owners), int(value)
		if r.End == "" {
			end += start
		}
		if end < start || end > n || r.Start != "" && int(batch[r.Start].Vals[k]) != start+1 || k == len(values)-1 && end < n {
			return nil, problem.Hint(fmt.Errorf("the rows of group %d do not follow those of the one before, within the %s rows", k+1, set.Size()),
				"count the positions from 1 in each batch, and give every row to one group")
		}
		owners = append(owners, slices.Repeat([]int{k}, end-start)...)
	}
	return owners, nil
}

func (h *Hierarchy) findRuns() error {
	h.Runs = map[*analysis.RowSet]Runs{}
	foreign := func(name string) bool { return !slices.Contains(h.Sets[0].Data, h.Global(name)) }
	for _, r := range h.Reading.Runs {
		at := slices.IndexFunc(h.Sets, func(s *analysis.RowSet) bool { return slices.Contains(flow.Names(s.Sizes), r.Rows) })
		if at < 1 || r.Length == "" && r.End == "" || slices.ContainsFunc(r.columns(), foreign) {
			return fmt.Errorf("%s: the %s rows cannot be cut into runs by those columns", h.Name, r.Rows)
		}
		h.Runs[h.Sets[at]] = r
	}
	return nil
}

// CutsRuns reports whether v is a column that cuts rows into runs.
func (h *Hierarchy) CutsRuns(v *flow.Var) bool {
	return slices.Contains(slicex.FlatMap(h.Reading.Runs, Runs.columns), v.Name)
}
