package quadrature

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/data/standata"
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
