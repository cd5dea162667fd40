package quadrature

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// read completes an offer with the rows that lie in runs, which only the data show.
func read(request route.Request, offer groups.Offer) (*groups.Hierarchy, error) {
	prog, batch, named := request.Program, request.Batch, offer.Named
	r, err := offer.Found, offer.Refusal
	if len(named) > 0 && prog.Global(named[0]) != nil {
		for _, dim := range prog.Global(named[0]).Dims() {
			if count := prog.SizeOf(dim); count != nil && len(findRuns(prog, batch, count)) > 0 && (len(r.Rows) == 0 || r.Rows[0][0] != count.Name) {
				r, err = r.CountedBy(prog, count, named)
			}
		}
	}
	if err != nil {
		return nil, err
	}
	r.Quadrature = true
	if count := prog.Global(r.Rows[0][0]); prog.HasSize(prog.Global(r.Groups[0]), count) {
		r.Runs = findRuns(prog, batch, count)
	}
	for _, run := range r.Runs {
		if !slices.Contains(slices.Concat(r.Rows...), run.Rows) {
			r.Rows = append(r.Rows, []string{run.Rows})
		}
	}
	return groups.Analyze(prog, r)
}

// findRuns returns the sizes of data that the groups' own columns cut into runs, as this batch shows.
func findRuns(prog *flow.Program, batch standata.Data, count *flow.Var) (found []groups.Runs) {
	data := prog.Globals(syntax.Data)
	columns := slicex.Filter(data, func(v *flow.Var) bool {
		return v.Type() == flow.Type{Arrays: 1, Base: "int"} && prog.HasSize(v, count) && len(batch[v.Name].Vals) > 0
	})
	for _, size := range data {
		sizes := func(v *flow.Var) bool { return prog.HasSize(v, size) && !prog.HasSize(v, count) }
		if size == count || prog.ParameterSizes()[size] || !slices.ContainsFunc(data, sizes) || slices.ContainsFunc(groups.IndexColumns(prog, count), sizes) {
			continue
		}
		run, n := groups.Runs{Rows: size.Name}, batch[size.Name].Vals[0]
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
	offer := groups.Offer{Named: groups.ParametersOfSize(chosen.Program, count)}
	offer.Found, offer.Refusal = groups.Find(request.Program, request.Batch, offer.Named)
	if h, err := read(request, offer); err != nil || h.CountEffects(request.Batch) > groups.MaxEffects {
		return ""
	}
	return fmt.Sprintf("the %s are kept, so little can be compressed and every update has a parameter for each. If those groups get no more data later, "+
		"fit with --groups %s, which drops them", belief.Count(int(most), "group"), strings.Join(offer.Named, ","))
}
