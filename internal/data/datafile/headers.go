package datafile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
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
	scalars, others := slicex.Filter(c.decls, func(d *decl) bool { return d.rank == 0 }), slicex.Filter(c.decls, func(d *decl) bool { return d.rank > 0 })
	for _, rule := range []struct {
		pick  func(*decl) (*pick, error)
		decls []*decl
	}{{c.configured, c.decls}, {c.remembered, c.decls}, {c.exact, others}, {c.alike, others}, {c.exact, scalars}, {c.alike, scalars}, {c.leftOver, others}} {
		for _, d := range slicex.Filter(rule.decls, func(d *decl) bool { return d.pick == nil }) {
			p, err := rule.pick(d)
			if err != nil {
				return err
			}
			if p != nil {
				d.pick = p
				for _, j := range p.columns {
					c.used[c.file.table.Names[j]] = true
				}
			}
		}
	}
	return nil
}

// byName picks the columns with the given headers. If one is not there, it returns that instead.
func (c *conformer) byName(d *decl, headers []string) (p *pick, lacking string, err error) {
	p = &pick{}
	for _, header := range headers {
		found := usertext.Find(c.file.table.Names, header)
		if len(found) > 1 && header != "" {
			return nil, "", c.file.unclear(d.name, found[0], found[1])
		}
		if len(found) == 0 || header == "" {
			return nil, header, nil
		}
		p.columns = append(p.columns, found[0])
	}
	if d.rank > 1 {
		p.inner = []int{len(headers)}
	}
	return p, "", nil
}

// configured follows Options.Columns.
func (c *conformer) configured(d *decl) (*pick, error) {
	headers := slicex.FlatMap(d.spellings, func(key string) []string { return c.opts.Columns[key] })
	if headers == nil {
		return nil, nil
	}
	if len(headers) > 1 && d.rank < 2 {
		return nil, problem.Hint(fmt.Errorf("the config gives %s %d columns, but the program declares it with one value in each row", d.name, len(headers)),
			"name one column, or declare %s as a matrix", d.name)
	}
	if old := c.Coding.MatrixColumns(d.name); d.rank == 2 && codebook.Moved(old, headers) {
		if len(old) != len(headers) || slices.Contains(usertext.Locate(old, headers), -1) {
			return nil, problem.Hint(fmt.Errorf("the config gives %s the columns %s, but in the earlier data it had %s", d.name, usertext.List(headers), usertext.List(old)),
				"each column must keep its place, even if it is renamed")
		}
		c.note("the config lists the columns of %s in another order; they keep the earlier one: %s", d.name, usertext.List(old))
		headers = old
	}
	p, lacking, err := c.byName(d, headers)
	if p == nil && err == nil && !d.optional {
		return nil, cmp.Or(c.unreadHeader(), problem.Hint(fmt.Errorf("%s: there is no column %q, which the config names for %s", c.file.name, lacking, d.name),
			"its columns are %s", usertext.List(c.file.keys)))
	}
	c.Coding.SetColumns(d.name, headers)
	return p, err
}

// earlierHeaders returns the headers that filled d in the earlier batches, or nil.
func (c *conformer) earlierHeaders(d *decl) []string {
	if d.rank == 2 {
		return c.Coding.MatrixColumns(d.name)
	}
	return c.Coding.Columns[d.name]
}

// remembered goes by the headers of the earlier batches.
func (c *conformer) remembered(d *decl) (*pick, error) {
	headers := c.earlierHeaders(d)
	if headers == nil || len(headers) > 1 && d.rank < 2 || c.inConfig(d) && !slices.Contains(c.file.keys, headers[0]) {
		return nil, nil
	}
	p, _, err := c.byName(d, headers)
	return p, err
}

// exact takes the column that has the variable's name, or the columns that number it.
func (c *conformer) exact(d *decl) (*pick, error) {
	if d.rank == 0 && c.file.table.Rows() == 0 {
		return nil, nil
	}
	for _, key := range d.spellings {
		found := c.file.table.Where(func(j int) bool {
			return c.file.table.Names[j] == key && (d.rank > 0 || !c.used[key] || c.couldBeScalar(j, d))
		})
		if p, err := c.among(d, key, found, false); p != nil || err != nil {
			return p, err
		}
	}
	return nil, nil
}

// among picks the one column found for d, or else its numbered columns.
func (c *conformer) among(d *decl, key string, found []int, loose bool) (*pick, error) {
	var parts []part
	if d.rank > 1 {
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
func (c *conformer) alike(d *decl) (*pick, error) {
	name, t := d.name, c.file.table
	if c.supplied(d) || d.rank == 0 && (t.Rows() == 0 || c.inferable(name)) {
		return nil, nil
	}
	found := t.Where(func(j int) bool { return usertext.Fold(t.Names[j]) == usertext.Fold(name) && c.isFree(j, d) })
	p, err := c.among(d, name, found, true)
	if p == nil || len(found) == 0 {
		return p, err
	}
	for _, e := range c.decls {
		if e != d && e.rank > 0 && !c.supplied(e) && usertext.Fold(e.name) == usertext.Fold(name) {
			return nil, problem.Hint(fmt.Errorf("%s: the column %s could be %s or %s", c.file.name, c.file.header(found[0]), name, e.name),
				"rename it, or say in the config which it is, as in %s", usertext.ConfigLine("columns", name, t.Names[found[0]:found[0]+1]))
		}
	}
	if c.Coding.Columns[name] == nil {
		c.Coding.SetColumns(name, []string{t.Names[found[0]]})
	}
	return p, nil
}

// isFree reports whether a column that is spelled almost like d may fill it.
func (c *conformer) isFree(column int, d *decl) bool {
	header := c.file.table.Names[column]
	for _, e := range c.decls {
		alike := usertext.Fold(e.name) == usertext.Fold(header)
		// Where a program has both a size N and a column n, the header N fills n unless it holds the number of rows.
		if alike && e.pick != nil && slices.Contains(e.pick.columns, column) || e.name == header && (e.rank > 0 || c.couldBeScalar(column, e)) {
			return false
		}
	}
	// Likewise, the header k fills a scalar K only if it has one value throughout.
	return d.rank > 0 || utf8.RuneCountInString(header) > 1 || c.couldBeScalar(column, d)
}

// couldBeScalar reports whether a column has one number throughout which, if d is the size of a
// variable that the same header could fill, is the number of rows.
func (c *conformer) couldBeScalar(column int, d *decl) bool {
	xs := c.file.table.Numbers(column)
	if len(xs) == 0 || differing(xs) >= 0 {
		return false
	}
	return xs[0] == float64(len(xs)) || !slices.ContainsFunc(c.decls, func(e *decl) bool {
		return usertext.Fold(e.name) == usertext.Fold(d.name) && slices.ContainsFunc(e.Type.Dims(), isName(d.name))
	})
}

// supplied reports whether d has its columns, or a value in the config or from earlier batches.
func (c *conformer) supplied(d *decl) bool {
	_, hasDefault := c.opts.Defaults[d.name]
	return hasDefault || d.pick != nil || c.inConfig(d)
}

func (c *conformer) inConfig(d *decl) bool {
	return slices.ContainsFunc(d.spellings, c.file.base.Has)
}

// inferable reports whether name is a size of a variable that is supplied.
func (c *conformer) inferable(name string) bool {
	return slices.ContainsFunc(c.decls, func(d *decl) bool { return c.supplied(d) && hasSize(d, name) })
}

func hasSize(d *decl, name string) bool {
	return slices.Contains(slicex.FlatMap(d.Type.Dims(), namesIn), name)
}

// checkColumnKeys refuses an entry of Options.Columns for a variable that the program lacks.
func (c *conformer) checkColumnKeys() error {
	for _, key := range slices.Sorted(maps.Keys(c.opts.Columns)) {
		if !slices.ContainsFunc(c.decls, func(d *decl) bool { return slices.Contains(d.spellings, key) }) {
			return problem.Hint(fmt.Errorf("the config gives columns to %q, which the program's data block does not declare", key),
				"write the variable first and its columns after it, as in columns: {X: [Age, Smoker]}; the data block has %s",
				usertext.List(slices.Sorted(maps.Keys(c.declared))))
		}
	}
	return nil
}
