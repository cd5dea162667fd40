package groups

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Rewrite is the part of a route.Rewrite that both routes have.
type Rewrite struct {
	*Hierarchy
	Stan *codegen.Programs
}

// Programs implements route.Rewrite.
func (r Rewrite) Programs() (*analysis.Plan, *codegen.Programs) { return r.Plan, r.Stan }

// Count returns the number of groups in a batch.
func (r Rewrite) Count(batch standata.Data) int {
	if r.GroupCount == nil {
		return min(1, r.Stan.Whole.Len(batch))
	}
	return r.Stan.Whole[0].Len(batch)
}

// Members returns the rows of each of a batch's groups, numbered through all the sets as in Stan.Whole.
// A row of no group is left out, and so fails the proof.
func (r Rewrite) Members(batch standata.Data) (members [][]int, err error) {
	members, first := make([][]int, r.Count(batch)), 0
	for s, set := range r.Sets {
		n := r.Stan.Whole[s].Len(batch)
		var owners []int // the group of each row, from 0
		switch runs, cut := r.Runs[set]; {
		case r.GroupCount == nil:
			owners = make([]int, n)
		case s == 0:
			owners = slicex.Indices(n)
		case cut:
			if owners, err = runs.owners(set, batch, n); err != nil {
				return nil, err
			}
		default:
			owners = slicex.Map(batch[r.IndexOf(set).Name].Vals, func(label float64) int { return int(label) - 1 })
		}
		for i, k := range owners {
			if 0 <= k && k < len(members) {
				members[k] = append(members[k], first+i)
			}
		}
		first += n
	}
	return members, nil
}

// IndexOf returns the column that gives the group of each of a set's rows, or nil.
func (h *Hierarchy) IndexOf(set *analysis.RowSet) *flow.Var {
	return slicex.Find(h.Indices, func(v *flow.Var) bool { return h.SetSizing(v) == set })
}

// OwnColumns returns, for each group from 0, the positions of its parameters among the columns of some
// draws. With J groups and z declared as matrix[J, 2], the group 4 has those of z.5.1 and z.5.2.
func (h *Hierarchy) OwnColumns(names []string) map[int][]int {
	columns := map[int][]int{}
	for j, name := range names {
		if v := h.Global(draws.Variable(name)); slices.Contains(h.Own, v) {
			group := 0
			if h.GroupCount != nil {
				group = draws.Indices(name)[h.Sets[0].Axis[v]] - 1
			}
			columns[group] = append(columns[group], j)
		}
	}
	return columns
}

// Sections tells how the groups are dropped, given a route's words on the population and on a virtual group.
func (r Rewrite) Sections(batch standata.Data, population []string, virtual string) []route.Section {
	groups := []string{"each batch is one group, with the parameters " + List(r.Own)}
	if r.GroupCount != nil {
		groups[0] = fmt.Sprintf("%s = %d, with the parameters %s", r.GroupCount.Name, r.Count(batch), List(r.Own))
	}
	for _, set := range r.Sets {
		if index := r.IndexOf(set); index != nil {
			groups = append(groups, fmt.Sprintf("%s gives the group of each of %s = %d rows", index.Name, set.Size(), len(batch[index.Name].Vals)))
		} else if runs, cut := r.Runs[set]; cut {
			groups = append(groups, fmt.Sprintf("the %s rows are cut into runs by %s", set.Size(), strings.Join(runs.columns(), " and ")))
		}
	}
	return []route.Section{
		{Topic: "route", Lines: []string{"groups: they are dropped, and virtual groups carry what they say about " + List(r.Hyper)}},
		{Topic: "groups", Lines: groups},
		{Topic: "population", Lines: population},
		{Topic: "likelihood", Lines: route.Statements(r.Program, r.Likelihood)},
		{Topic: "virtual", Lines: []string{virtual}},
	}
}

// List spells some variables for a message.
func List(vars []*flow.Var) string { return strings.Join(flow.Names(vars), ", ") }
