package groups

import (
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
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

func (h *Hierarchy) findRuns(stored []RunNames) error {
	h.Runs = map[*analysis.RowSet]Runs{}
	for _, names := range stored {
		at := slices.IndexFunc(h.Sets, func(s *analysis.RowSet) bool { return slices.Contains(flow.Names(s.Sizes), names.Rows) })
		r := Runs{h.Global(names.Length), h.Global(names.Start), h.Global(names.End)}
		foreign := func(v *flow.Var) bool { return v != nil && !slices.Contains(h.Sets[0].Data, v) }
		if at < 1 || r.Length == nil && r.End == nil || slices.ContainsFunc([]*flow.Var{r.Length, r.Start, r.End}, foreign) {
			return fmt.Errorf("%s: the %s rows cannot be cut into runs by those columns", h.Name, names.Rows)
		}
		h.Runs[h.Sets[at]] = r
	}
	return nil
}

// CutsRuns reports whether v is a column that cuts rows into runs.
func (h *Hierarchy) CutsRuns(v *flow.Var) bool {
	for _, r := range h.Runs {
		if v == r.Length || v == r.Start || v == r.End {
			return true
		}
	}
	return false
}
