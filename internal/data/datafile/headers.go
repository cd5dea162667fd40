package datafile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// pick is the columns of a table that fill one variable.
type pick struct {
	columns []int
	inner   []int // the shape of one row's values; nil for a single one
}

// pickColumns settles which columns fill which variable. Each rule is tried on every variable that it is
// for before the next, so a firmer claim always wins.
func (c *conformer) pickColumns() error {
	scalars, others := slicex.Filter(c.decls, func(d *syntax.Decl) bool { return rank(d) == 0 }), slicex.Filter(c.decls, func(d *syntax.Decl) bool { return rank(d) > 0 })
	for _, rule := range []struct {
		pick  func(*syntax.Decl) (*pick, error)
		decls []*syntax.Decl
	}{{c.configured, c.decls}, {c.remembered, c.decls}, {c.exact, others}, {c.alike, others}, {c.exact, scalars}, {c.alike, scalars}, {c.leftOver, others}} {
		for _, d := range slicex.Filter(rule.decls, func(d *syntax.Decl) bool { return c.picks[d.Name.Name] == nil }) {
			p, err := rule.pick(d)
			if err != nil {
				return err
			}
			if p != nil {
				c.picks[d.Name.Name] = p
				for _, j := range p.columns {
					c.used[c.file.table.Names[j]] = true
				}
			}
		}
	}
	return nil
}

// rank returns the number of axes of d's value.
func rank(d *syntax.Decl) int { return len(standata.Sizes(d.Type, nil)) }

// spellings returns the keys under which a file may give d, the likeliest first.
func (c *conformer) spellings(d *syntax.Decl) []string {
	if former, ok := stanlib.FormerName(d.Name.Name); ok && c.declared[former] == nil {
		return []string{former, d.Name.Name}
	}
	return []string{d.Name.Name}
}

// byName picks the columns with the given headers. If one is not there, it returns that instead.
func (c *conformer) byName(d *syntax.Decl, headers []string) (p *pick, lacking string, err error) {
	p = &pick{}
	for _, header := range headers {
		found := usertext.Find(c.file.table.Names, header)
		if len(found) > 1 && header != "" {
			return nil, "", c.file.unclear(d.Name.Name, found[0], found[1])
		}
		if len(found) == 0 || header == "" {
			return nil, header, nil
		}
		p.columns = append(p.columns, found[0])
	}
	if rank(d) > 1 {
		p.inner = []int{len(headers)}
	}
	return p, "", nil
}

// configured follows Options.Columns.
func (c *conformer) configured(d *syntax.Decl) (*pick, error) {
	name := d.Name.Name
	headers := slicex.FlatMap(c.spellings(d), func(key string) []string { return c.opts.Columns[key] })
	if headers == nil {
		return nil, nil
	}
	if len(headers) > 1 && rank(d) < 2 {
		return nil, problem.Hint(fmt.Errorf("the config gives %s %d columns, but the program declares it with one value in each row", name, len(headers)),
			"name one column, or declare %s as a matrix", name)
	}
	if old := c.Coding.MatrixColumns(name); rank(d) == 2 && codebook.Moved(old, headers) {
		if len(old) != len(headers) || slices.Contains(usertext.Locate(old, headers), -1) {
			return nil, problem.Hint(fmt.Errorf("the config gives %s the columns %s, but in the earlier data it had %s", name, usertext.List(headers), usertext.List(old)),
				"each column must keep its place, even if it is renamed")
		}
		c.note("the config lists the columns of %s in another order; they keep the earlier one: %s", name, usertext.List(old))
		headers = old
	}
	p, lacking, err := c.byName(d, headers)
	if p == nil && err == nil && !slices.Contains(c.opts.Optional, name) {
		return nil, cmp.Or(c.unreadHeader(), problem.Hint(fmt.Errorf("%s: there is no column %q, which the config names for %s", c.file.name, lacking, name),
			"its columns are %s", usertext.List(c.file.keys)))
	}
	c.Coding.SetColumns(name, headers)
	return p, err
}

// earlierHeaders returns the headers that filled d in the earlier batches, or nil.
func (c *conformer) earlierHeaders(d *syntax.Decl) []string {
	if rank(d) == 2 {
		return c.Coding.MatrixColumns(d.Name.Name)
	}
	return c.Coding.Columns[d.Name.Name]
}

// remembered goes by the headers of the earlier batches.
func (c *conformer) remembered(d *syntax.Decl) (*pick, error) {
	headers := c.earlierHeaders(d)
	if headers == nil || len(headers) > 1 && rank(d) < 2 || c.inConfig(d) && !slices.Contains(c.file.keys, headers[0]) {
		return nil, nil
	}
	p, _, err := c.byName(d, headers)
	return p, err
}

// exact takes the column that has the variable's name, or the columns that number it.
func (c *conformer) exact(d *syntax.Decl) (*pick, error) {
	if rank(d) == 0 && c.file.table.Rows() == 0 {
		return nil, nil
	}
	for _, key := range c.spellings(d) {
		var found []int
		for j, header := range c.file.table.Names {
			if header == key && (rank(d) > 0 || !c.used[key] || c.couldBeScalar(j, d)) {
				found = append(found, j)
			}
		}
		if p, err := c.among(d, key, found, false); p != nil || err != nil {
			return p, err
		}
	}
	return nil, nil
}

// among picks the one column found for d, or else its numbered columns.
func (c *conformer) among(d *syntax.Decl, key string, found []int, loose bool) (*pick, error) {
	var parts []part
	if rank(d) > 1 {
		parts = numbered(c.file.table.Names, key, loose, c.declared)
	}
	switch {
	case len(found) > 1:
		return nil, c.file.unclear(key, found[0], found[1])
	case len(found) == 1 && len(parts) > 0:
		return nil, c.file.unclear(key, parts[0].column, found[0])
	case len(found) == 1:
		if old := c.earlierHeaders(d); old != nil && usertext.Fold(old[0]) != usertext.Fold(key) {
			return &pick{columns: found}, codebook.AskColumns(c.opts.Answers, question.Columns, key,
				fmt.Errorf("%s: %s would take the column %s, where the earlier data had it from %s", c.file.name, key, c.file.header(found[0]), usertext.List(old)), "add the column that it had")
		}
		return &pick{columns: found}, nil
	case len(parts) == 0:
		return nil, nil
	}
	if err := c.checkUnnamed(key, c.earlierHeaders(d)); err != nil {
		return nil, err
	}
	return c.file.sideBySide(key, parts)
}

// checkUnnamed asks about a matrix whose columns come without the old names, and so go by position.
func (c *conformer) checkUnnamed(name string, old []string) error {
	if len(old) < 2 {
		return nil
	}
	return codebook.AskColumns(c.opts.Answers, question.Unnamed, name,
		fmt.Errorf("%s does not name the columns of %s, which were %s in the earlier data", c.file.name, name, usertext.List(old)), "put them in that order, or give them those names")
}

// checkFirstNames asks about the names of a matrix whose columns went by position in the earlier batches.
func (c *conformer) checkFirstNames(name string, names []string) error {
	if !c.opts.Later || len(names) < 2 {
		return nil
	}
	return codebook.AskColumns(c.opts.Answers, question.Columns, name,
		fmt.Errorf("%s has %s for the columns of %s, which the earlier data did not name", c.file.name, usertext.List(names), name),
		"put them in the earlier order or, for a table, list them in that order in the config, as in "+usertext.ConfigLine("columns", name, names))
}

// unreadHeader returns an error about a header that is not UTF-8, which may be one that seems to be missing.
func (c *conformer) unreadHeader() error {
	if i := slices.IndexFunc(c.file.keys, usertext.Undecoded); i >= 0 {
		return undecoded(c.file.name, c.file.keys[i])
	}
	return nil
}

// alike takes the header that has the name of an unsupplied variable but for case, spaces or punctuation.
func (c *conformer) alike(d *syntax.Decl) (*pick, error) {
	name, t := d.Name.Name, c.file.table
	if c.supplied(d) || rank(d) == 0 && (t.Rows() == 0 || c.inferable(name)) {
		return nil, nil
	}
	var found []int
	for j, header := range t.Names {
		if usertext.Fold(header) == usertext.Fold(name) && c.isFree(j, d) {
			found = append(found, j)
		}
	}
	p, err := c.among(d, name, found, true)
	if p == nil || len(found) == 0 {
		return p, err
	}
	for _, e := range c.decls {
		if e != d && rank(e) > 0 && !c.supplied(e) && usertext.Fold(e.Name.Name) == usertext.Fold(name) {
			return nil, problem.Hint(fmt.Errorf("%s: the column %s could be %s or %s", c.file.name, c.file.header(found[0]), name, e.Name.Name),
				"rename it, or say in the config which it is, as in %s", usertext.ConfigLine("columns", name, t.Names[found[0]:found[0]+1]))
		}
	}
	if c.Coding.Columns[name] == nil {
		c.Coding.SetColumns(name, []string{t.Names[found[0]]})
	}
	return p, nil
}

// isFree reports whether a column that is spelled almost like d may fill it.
func (c *conformer) isFree(column int, d *syntax.Decl) bool {
	header := c.file.table.Names[column]
	for _, e := range c.decls {
		p := c.picks[e.Name.Name]
		alike := usertext.Fold(e.Name.Name) == usertext.Fold(header)
		// Where a program has both a size N and a column n, the header N fills n unless it holds the number of rows.
		if alike && p != nil && slices.Contains(p.columns, column) || e.Name.Name == header && (rank(e) > 0 || c.couldBeScalar(column, e)) {
			return false
		}
	}
	// Likewise, the header k fills a scalar K only if it has one value throughout.
	return rank(d) > 0 || utf8.RuneCountInString(header) > 1 || c.couldBeScalar(column, d)
}

// couldBeScalar reports whether a column has one number throughout which, if d is the size of a
// variable that the same header could fill, is the number of rows.
func (c *conformer) couldBeScalar(column int, d *syntax.Decl) bool {
	xs := c.file.table.Numbers(column)
	if len(xs) == 0 || differing(xs) >= 0 {
		return false
	}
	return xs[0] == float64(len(xs)) || !slices.ContainsFunc(c.decls, func(e *syntax.Decl) bool {
		return usertext.Fold(e.Name.Name) == usertext.Fold(d.Name.Name) && slices.ContainsFunc(e.Type.Dims(), isName(d.Name.Name))
	})
}

// supplied reports whether d has its columns, or a value in the config or from earlier batches.
func (c *conformer) supplied(d *syntax.Decl) bool {
	_, hasDefault := c.opts.Defaults[d.Name.Name]
	return hasDefault || c.picks[d.Name.Name] != nil || c.inConfig(d)
}

func (c *conformer) inConfig(d *syntax.Decl) bool {
	return slices.ContainsFunc(c.spellings(d), c.file.base.Has)
}

// inferable reports whether name is a size of a variable that is supplied.
func (c *conformer) inferable(name string) bool {
	return slices.ContainsFunc(c.decls, func(d *syntax.Decl) bool { return c.supplied(d) && hasSize(d, name) })
}

func hasSize(d *syntax.Decl, name string) bool {
	return slices.ContainsFunc(d.Type.Dims(), func(size syntax.Expr) bool { return slices.Contains(namesIn(size), name) })
}

// checkColumnKeys refuses an entry of Options.Columns for a variable that the program lacks.
func (c *conformer) checkColumnKeys() error {
	for _, key := range slices.Sorted(maps.Keys(c.opts.Columns)) {
		if !slices.ContainsFunc(c.decls, func(d *syntax.Decl) bool { return slices.Contains(c.spellings(d), key) }) {
			return problem.Hint(fmt.Errorf("the config gives columns to %q, which the program's data block does not declare", key),
				"write the variable first and its columns after it, as in columns: {X: [Age, Smoker]}; the data block has %s",
				usertext.List(slices.Sorted(maps.Keys(c.declared))))
		}
	}
	return nil
}
