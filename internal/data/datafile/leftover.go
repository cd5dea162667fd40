package datafile

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/delimited"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/table"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// leftOver gives a matrix the columns that nothing else has taken, but only if its width is given
// and says that they all belong to it. Otherwise it refuses, with the line that would settle it.
func (c *conformer) leftOver(d *decl) (*pick, error) {
	name, t := d.name, c.file.table
	width, wanted := c.unfilledWidth(d)
	spare := c.spareColumns()
	if !wanted || len(spare) == 0 || c.earlierHeaders(d) != nil {
		return nil, nil
	}
	var likely, unlikely []string
	for k, cells := range t.Cells(spare) {
		header := t.Names[spare[k]]
		if c.couldPredict(spare[k], cells) {
			likely = append(likely, header)
		} else {
			unlikely = append(unlikely, header)
		}
	}
	// While another variable lacks its column, that may be among these.
	contested := slices.IndexFunc(c.decls, func(e *decl) bool { return e != d && c.lacksColumns(e) })
	if contested < 0 && width == len(spare) && unlikely == nil {
		if err := c.checkFirstNames(name, likely); err != nil {
			return nil, err
		}
		c.Coding.SetColumns(name, likely)
		p, _, err := c.byName(d, likely) // as later batches will
		return p, err
	}
	if likely == nil {
		return nil, nil
	}
	err := fmt.Errorf("%s: %s is missing, and it is not clear which of the unused columns belong to it", c.file.name, name)
	advice := "list them in a config file, and pass that with --config"
	if width != standata.UnknownSize && width != len(likely) {
		advice += fmt.Sprintf("; %s takes %d", name, width)
	}
	if unlikely != nil {
		advice += fmt.Sprintf("; the line below leaves out %s, as an id or as text", usertext.List(unlikely))
	}
	if contested >= 0 {
		advice += fmt.Sprintf("; %s needs its column named in the same way", c.decls[contested].name)
	}
	return nil, problem.Hint(err, "%s:\n%s", advice, usertext.ConfigLine("columns", name, likely))
}

// spareColumns returns the named columns that fill nothing.
func (c *conformer) spareColumns() []int {
	t := c.file.table
	return t.Where(func(j int) bool { return t.Names[j] != "" && c.isSpare(t.Names[j]) })
}

// lacksColumns reports whether d runs over the rows and has no value yet.
func (c *conformer) lacksColumns(d *decl) bool {
	_, isMatrix := c.unfilledWidth(d)
	return isMatrix || d.rank == 1 && !c.supplied(d) && !d.optional && c.rowAxis(d) == 0
}

// unfilledWidth reports whether d is a matrix over the rows that still needs values, and returns
// its number of columns, which may be unknown.
func (c *conformer) unfilledWidth(d *decl) (width int, ok bool) {
	if len(d.Type.Dims()) != 2 || d.rank != 2 || c.supplied(d) || d.optional || c.rowAxis(d) < 0 {
		return standata.UnknownSize, false
	}
	sizes := standata.Sizes(d.Type, c.givenSizes())
	width = sizes[1-c.rowAxis(d)]
	return width, !slices.Contains(sizes, 0)
}

// rowAxis returns the axis of d that has the size of the table's other variables, or -1. If there
// are no others, it is the first.
func (c *conformer) rowAxis(d *decl) int {
	for _, e := range c.decls {
		if e.pick != nil && len(e.Type.Dims()) == 1 {
			return slices.IndexFunc(d.Type.Dims(), func(size syntax.Expr) bool { return slices.Equal(namesIn(size), namesIn(e.Type.Dims()[0])) })
		}
	}
	return 0
}

// givenSizes returns the integers that are known before any is inferred.
func (c *conformer) givenSizes() standata.Data {
	sizes := standata.Data{}
	for _, d := range slicex.Filter(c.decls, func(d *decl) bool { return d.isInt && d.rank == 0 }) {
		var values []float64
		if p := d.pick; p != nil {
			values = c.file.table.Numbers(p.columns[0])
		} else if a, err := c.find(d); a != nil && err == nil {
			values = a.vals
		}
		if len(values) > 0 {
			sizes[d.name] = standata.Value{Int: true, Vals: values[:1]}
		}
	}
	return sizes
}

// idHeader matches the usual names of a column that only tells rows apart.
var idHeader = regexp.MustCompile(`(?i:^(id|uuid|key|index|idx|row|row.?names?|obs|no\.?|nr\.?|#|unnamed: \d+|\.\.\.\d+)$|[-_. ](id|no\.?|nr\.?)$|^id[-_. ])|[a-z](Id|ID)$`)

// fewestCounted is how many rows must count up one by one before that is unlikely to be chance.
const fewestCounted = 5

// couldPredict reports whether a column can become numbers, and does not look like an id.
func (c *conformer) couldPredict(column int, cells [][]byte) bool {
	t := c.file.table
	if idHeader.MatchString(t.Names[column]) {
		return false
	}
	if xs := t.Numbers(column); xs != nil {
		for i := range xs {
			if xs[i] != xs[0]+float64(i) {
				return true
			}
		}
		return len(xs) < fewestCounted
	}
	if _, stated := c.levelsUnder(t.Names[column]); stated {
		return true
	}
	return slices.ContainsFunc(cells, func(cell []byte) bool {
		_, isNumber := table.Number(cell, t.Marks[column].Sign)
		_, isTruth := codebook.Truth(cell)
		return !delimited.IsMissing(cell) && (isNumber || isTruth)
	}) || len(cells) > 0 && codebook.LooksLikeDate(cells[0])
}

// absentColumn words the error for a variable that a table lacks.
func (c *conformer) absentColumn(d *decl, err error) error {
	unused := slicex.Pick(c.file.table.Names, c.spareColumns())
	if old := c.earlierHeaders(d); old != nil {
		_, lacking, _ := c.byName(d, old)
		return problem.Hint(fmt.Errorf("%w: the earlier data had it from the column %q, which this table lacks", err, lacking),
			"add that column or, if it has been renamed, put its new name in its place in the config: %s", usertext.ConfigLine("columns", d.name, old))
	}
	const orConstant = "if it does not run over the rows, give it as a constant in the config"
	switch {
	case d.rank == 0 && c.file.table.Rows() == 0:
		return problem.Hint(fmt.Errorf("%w, and the table has a header but no rows", err), "check that it was saved with its rows")
	case d.rank == 0:
		return problem.Hint(err, "give %s as a constant in the config, or as a column with one value throughout%s", d.name, c.orAsLabels(d.name))
	case d.rank > 1:
		return problem.Hint(err, "add the columns %s.1, %[1]s.2 and so on or, %s", d.name, orConstant)
	case unused == nil:
		return problem.Hint(err, "add a column %s or, %s", d.name, orConstant)
	}
	return problem.Hint(err, "add a column %s, or name one of the unused columns (%s) in the config, as in %s; %s",
		d.name, usertext.List(unused), usertext.ConfigLine("columns", d.name, unused[:1]), orConstant)
}

// orAsLabels offers a second way to get a missing count of groups.
func (c *conformer) orAsLabels(size string) string {
	for _, d := range c.decls {
		if d.pick != nil && c.indexedSize(d) == size {
			return fmt.Sprintf("; if the numbers in %s only name the groups, write levels: {%[1]s: any} instead", d.name)
		}
	}
	return ""
}
