package join

import (
	"fmt"
	"maps"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/identifiers"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/check/relabel"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// CheckGroups asks about labels that come again although their groups were dropped. The program may
// read them or not.
func (a Arrival) CheckGroups() error {
	if !a.Model.Plan.Units.Closed {
		return nil
	}
	ask := func(labels []string, column string) error {
		return askGroups(a.Answers, a.Model.Plan, fmt.Sprintf("%s: earlier batches also had %s in %s", a.Path, usertext.List(labels), column))
	}
	for _, l := range a.Coding.Labels {
		if at := a.Parent.Coding.Find(l.Size, l.Of[0]); at >= 0 && l.Dropped {
			if _, again := a.Parent.Coding.Labels[at].Remember(labelsIn(a.Batch, l)); again != nil {
				return ask(again, l.Of[0])
			}
		}
	}
	for _, key := range groupColumns(a.Model, a.File, a.Batch).KnownLabels(a.Parent.Unread.Groups) {
		if again := slicex.Map(a.Parent.Unread.Groups.Returning(key.Key), key.Cell); again != nil {
			return ask(again, usertext.List(key.Headers()))
		}
	}
	return nil
}

// labelsIn returns those of the labels that have a row in the batch.
func labelsIn(batch standata.Data, l codebook.Labels) []string {
	met := map[string]bool{}
	for _, field := range l.Of {
		for _, x := range batch[codebook.Variable(field)].Vals {
			if name, ok := l.Name(int(x)); ok {
				met[name] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(met))
}

// groupColumns returns the unread columns that have one value for each group that is dropped.
func groupColumns(m *model.Model, file File, batch standata.Data) identifiers.Columns {
	if !m.Plan.Units.Closed || m.Plan.SetSizing(m.Plan.Transient[0]) == nil {
		return nil
	}
	columns := file.columnsOf(0)
	for _, index := range m.Plan.Renumbered {
		columns = slices.Concat(columns, file.columnsOf(setOf(m.Plan, index)).ByGroup(batch[index.Name].Vals, m.Text.Real[0].Len(batch)))
	}
	return columns
}

func setOf(plan *analysis.Plan, column *flow.Var) int {
	return slices.Index(plan.Sets, plan.SetSizing(column))
}

func askGroups(answers question.Answers, plan *analysis.Plan, found string) error {
	_, err := answers.Ask(question.Question{Kind: question.Groups,
		Cause: fmt.Errorf("%s, but the groups of %s are dropped after each batch", found, usertext.List(flow.Names(plan.Transient))),
		Choices: []question.Choice{
			{If: "they are new groups, which only share those labels", Word: "new"},
			{If: "they are the same groups", Remedy: "fit again from the first batch with --answer groups=same, which keeps them"},
		}})
	return err
}

// CheckSharedLabels asks about labels that two beliefs share, where those should name different groups,
// and refuses beliefs that should have the same groups in the same order, but have not.
func (p Pair) CheckSharedLabels() error {
	ours, theirs := p.A.Unread.Arms, p.B.Unread.Arms
	if len(ours)+len(theirs) > 0 && !identifiers.SameArms(ours, theirs) {
		_, err := p.Answers.Ask(question.Question{Kind: question.Order,
			Cause: fmt.Errorf("the rows of %s and %s stand for the same groups, but do not have the same labels in the same order", p.NameA, p.NameB),
			Choices: []question.Choice{
				{If: "the labels tell which is which", Remedy: fmt.Sprintf("fit the data of %s again with `stanwvo fit --like %s`, which goes by them", p.NameB, p.NameA)},
				{If: "the groups are in the same order all the same", Word: "keep"},
			}})
		return err
	}
	shared := p.A.Unread.Groups.Share(p.B.Unread.Groups).IDs
	for _, l := range p.A.Coding.Labels {
		if at := p.B.Coding.Find(l.Size, l.Of[0]); at >= 0 {
			seen := slices.Concat(l.Seen, p.B.Coding.Labels[at].Seen)
			shared = max(shared, len(seen)-len(slicex.Union(seen)))
		}
	}
	if shared == 0 || !p.Plan.Units.Closed {
		return nil
	}
	return askGroups(p.Answers, p.Plan, fmt.Sprintf("%s and %s share some labels", p.NameA, p.NameB))
}

// armsOf returns the size of the things that are the rows of every batch and have a parameter each, as the
// arms of a test do, and the file's columns along it. It returns nil for any other program.
func armsOf(plan *analysis.Plan, batch datafile.Batch) (size string, columns identifiers.Columns) {
	for _, v := range plan.Sets[0].Data {
		if plan.SetSizing(v) != nil || len(v.Dims()) == 0 || len(batch.Data[v.Name].Dims) == 0 {
			continue
		}
		size := plan.Text(v.Dims()[0])
		if slices.ContainsFunc(plan.Globals(syntax.Parameters), func(p *flow.Var) bool { return axesOf(plan, p, size) != nil }) {
			return size, identifiers.Of(batch.Columns(), batch.Dropped, batch.Data[v.Name].Dims[0], func(variable string) bool { return plan.Needed[plan.Global(variable)] })
		}
	}
	return "", nil
}

func axesOf(plan *analysis.Plan, v *flow.Var, size string) (axes []int) {
	for axis, dim := range v.Dims() {
		if plan.Text(dim) == size {
			axes = append(axes, axis)
		}
	}
	return axes
}

// MatchArms returns the batch with its rows in the order in which a belief has their labels, if they are
// the same few things in every batch. It asks before it takes them by their places.
func MatchArms(plan *analysis.Plan, batch datafile.Batch, b *belief.Belief, answers question.Answers, path, dir string) (datafile.Batch, error) {
	size, columns := armsOf(plan, batch)
	if size == "" || b.Unread.Arms == nil {
		return batch, nil
	}
	rows := columns.Match(b.Unread.Arms)
	if rows == nil {
		_, err := answers.Ask(question.Question{Kind: question.Order,
			Cause: fmt.Errorf("the rows of %s do not have the labels that those of %s had, and each must stand for the same group in every batch", path, dir),
			Choices: []question.Choice{
				{If: "the labels tell which is which", Remedy: "give a row for each of the earlier labels, spelled as it was, and no other"},
				{If: "they are the same groups, in the first batch's order", Word: "keep"},
			}})
		return batch, err
	}
	if slices.IsSorted(rows) {
		return batch, nil
	}
	// Constants that the file leaves out are in the belief's order already.
	given := flow.NewSet(plan.Sets[0].Data...)
	for _, column := range batch.Columns() {
		given[plan.Global(column.Variable)] = true
	}
	data, indexes := maps.Clone(batch.Data), relabel.Indexes(plan.Program)
	for _, v := range slicex.Filter(plan.Globals(syntax.Data), func(v *flow.Var) bool { return given[v] }) {
		if indexes[v.Name] == size {
			return batch, problem.Hint(fmt.Errorf("%s has its rows in another order than %s, and %s picks them by their numbers", path, dir, v.Name), "give the rows in the first batch's order")
		}
		for _, axis := range axesOf(plan, v, size) {
			if axis == 0 || plan.Global(size) != nil { // two sizes that are written as 3 need not count the same things
				data[v.Name] = data[v.Name].Take(axis, rows)
			}
		}
	}
	batch.Data, batch.Notes = data, append(batch.Notes, path+" has its rows in another order, so they are matched by their labels")
	return batch, nil
}
