package groups

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// runNames names the columns of the groups that cut a set of rows into runs, one for each group, in
// order. At least one of the three is given.
type runNames struct {
	Rows   string `yaml:"rows"`
	Length string `yaml:"length,omitempty"`
	Start  string `yaml:"start,omitempty"`
	End    string `yaml:"end,omitempty"`
}

// runs is runNames, resolved. A column that the program lacks is nil.
type runs struct{ length, start, end *flow.Var }

// readForQuadrature finds the groups, and which rows belong to each.
func readForQuadrature(request route.Request, named []string) (belief.Reading, error) {
	prog, batch := request.Program, request.Batch
	rows, own, err := findGroups(prog, batch, named)
	if len(named) > 0 && prog.Global(named[0]) != nil {
		for _, dim := range prog.Global(named[0]).Dims() { // ragged runs are only seen in the data
			if count := prog.SizeOf(dim); count != nil && len(findRuns(prog, batch, count)) > 0 && (len(rows) == 0 || rows[0][0] != count.Name) {
				rows, err = append([][]string{{count.Name}}, rows...), nil
				own = flow.Names(slicex.Filter(prog.Globals(syntax.Parameters), func(v *flow.Var) bool { return prog.HasSize(v, count) }))
			}
		}
	}
	if err != nil {
		return belief.Reading{}, err
	}
	if len(own) == 0 {
		return belief.Reading{}, noGroups(prog, named)
	}
	r := reading{Groups: own, Quadrature: true}
	if count := prog.Global(rows[0][0]); prog.HasSize(prog.Global(own[0]), count) {
		r.Runs = findRuns(prog, batch, count)
	}
	for _, run := range r.Runs {
		if !slices.ContainsFunc(rows, func(set []string) bool { return slices.Contains(set, run.Rows) }) {
			rows = append(rows, []string{run.Rows})
		}
	}
	_, err = analyze(prog, analysis.Choice{Rows: rows}, r)
	return belief.NewReading(rows, r), err
}

// findRuns returns the sizes of data that the groups' own columns cut into runs, as this batch shows.
func findRuns(prog *flow.Program, batch standata.Data, count *flow.Var) (found []runNames) {
	data := prog.Globals(syntax.Data)
	columns := slicex.Filter(data, func(v *flow.Var) bool {
		return v.Type() == flow.Type{Arrays: 1, Base: "int"} && prog.HasSize(v, count) && len(batch[v.Name].Vals) > 0
	})
	for _, size := range data {
		sizes := func(v *flow.Var) bool { return prog.HasSize(v, size) && !prog.HasSize(v, count) }
		if size == count || prog.ParameterSizes()[size] || !slices.ContainsFunc(data, sizes) || slices.ContainsFunc(indexColumns(prog, count), sizes) {
			continue
		}
		run, n := runNames{Rows: size.Name}, batch[size.Name].Vals[0]
		for _, v := range columns {
			switch x := batch[v.Name].Vals; {
			case run.Length == "" && floats.Sum(x) == n && floats.Min(x) >= 0:
				run.Length = v.Name
			case run.End == "" && slices.IsSorted(x) && x[len(x)-1] == n:
				run.End = v.Name
			case run.Start == "" && slices.IsSorted(x) && x[0] == 1 && (len(x) == 1 || x[len(x)-1] >= float64(len(x))) && x[len(x)-1] <= n:
				run.Start = v.Name
			}
		}
		if run.Length != "" || run.End != "" {
			found = append(found, run)
		}
	}
	return found
}

func (h *hierarchy) findRuns(stored []runNames) error {
	h.Runs = map[*analysis.RowSet]runs{}
	for _, names := range stored {
		at := slices.IndexFunc(h.Sets, func(s *analysis.RowSet) bool { return slices.Contains(flow.Names(s.Sizes), names.Rows) })
		r := runs{h.Global(names.Length), h.Global(names.Start), h.Global(names.End)}
		foreign := func(v *flow.Var) bool { return v != nil && !slices.Contains(h.Sets[0].Data, v) }
		if at < 1 || r.length == nil && r.end == nil || slices.ContainsFunc([]*flow.Var{r.length, r.start, r.end}, foreign) {
			return fmt.Errorf("%s: the %s rows cannot be cut into runs by those columns", h.Name, names.Rows)
		}
		h.Runs[h.Sets[at]] = r
	}
	return nil
}

func (h *hierarchy) cutsRuns(v *flow.Var) bool {
	for _, r := range h.Runs {
		if v == r.length || v == r.start || v == r.end {
			return true
		}
	}
	return false
}

// findKeptGroups finds the other factors, whose levels are shared parameters and may grow in number.
func (h *hierarchy) findKeptGroups() {
	for _, set := range h.Sets {
		for _, step := range slices.Concat(h.Prior, h.Likelihood) {
			set.Terms = append(set.Terms, &analysis.Term{Statement: step})
		}
	}
	h.FindGroups()
	for _, set := range h.Sets[1:] {
		set.Terms = nil
	}
	h.Sets[0].Terms = h.Sets[0].Terms[len(h.Prior):]
}

// findGrowing finds those numbers of levels for groups without rows, whose sets keep no terms.
func (h *hierarchy) findGrowing() {
	h.findKeptGroups()
	h.Groups, h.Sets[0].Terms = nil, nil
}

// effectsOf returns the number of effects in a group under a reading.
func effectsOf(request route.Request, stored belief.Reading) (effects int) {
	var r reading
	_ = stored.Decode(&r) // it was just made
	prog := request.Program
	for _, name := range r.Groups {
		size := 1
		for _, dim := range prog.Global(name).Dims() {
			if n, ok := standata.Eval(dim, request.Batch); ok && prog.SizeOf(dim) != prog.Global(stored.Rows[0][0]) {
				size *= int(n.Vals[0])
			}
		}
		effects += size
	}
	return effects
}

// Groups are worth dropping from manyGroups on, if they have at most fewRows each. Keeping them takes
// a few virtual rows for each.
const manyGroups, fewRows = 50, 40

// Advise offers to drop the largest factor of a program that keeps many small groups.
func (Route) Advise(request route.Request, chosen *analysis.Plan) string {
	var count *flow.Var
	most := manyGroups - 1.0
	for _, group := range chosen.Groups {
		if group.Count == nil || len(chosen.Transient) > 0 {
			continue
		}
		if n := request.Batch[group.Count.Name].Vals[0]; n > most && request.Batch[group.Set.Size()].Vals[0] <= fewRows*n {
			count, most = group.Count, n
		}
	}
	if count == nil {
		return ""
	}
	own := flow.Names(slicex.Filter(chosen.Globals(syntax.Parameters), func(v *flow.Var) bool { return chosen.HasSize(v, count) }))
	if stored, err := readForQuadrature(request, own); err != nil || effectsOf(request, stored) > maxEffects {
		return ""
	}
	return fmt.Sprintf("the %s are kept, so little can be compressed and every update has a parameter for each. If those groups get no more data later, "+
		"fit with --groups %s, which drops them", belief.Count(int(most), "group"), strings.Join(own, ","))
}
