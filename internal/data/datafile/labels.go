package datafile

import (
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/delimited"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// levelsUnder returns the entry of Options.Levels for the first of some names that has one.
func (c *conformer) levelsUnder(names ...string) ([]string, bool) {
	keys := slices.Sorted(maps.Keys(c.opts.Levels))
	for _, name := range names {
		for _, k := range usertext.Find(keys, name) {
			// The levels of the variable x are not those of X.
			if key := keys[k]; name != "" && (key == name || c.declared[key] == nil) {
				c.usedLevels[key] = true
				return c.opts.Levels[key], true
			}
		}
	}
	return nil, false
}

// takeLevels adds to the codebook any levels that the config states for a field. The header is ""
// outside a table.
func (c *conformer) takeLevels(d *decl, name, header string) error {
	levels, stated := c.levelsUnder(name, d.name, d.size, header)
	if !stated {
		return nil
	}
	switch {
	case len(levels) == 0 && !d.isIndex:
		return problem.Hint(fmt.Errorf("the config allows %s any levels, but it is not an index", name), "list its levels in their order")
	case len(levels) == 0 && c.Coding.Find(d.size, name) < 0 && c.opts.Later && !slices.Contains(c.opts.Fresh, d.size):
		return problem.Hint(fmt.Errorf("the config allows %s any levels, but the earlier data numbered its groups", name),
			"list its levels in the order of those numbers")
	case !d.isInt && len(levels) != 2:
		return problem.Hint(fmt.Errorf("the config gives %s %d levels, but it is not declared int, so it can only have two, for 0 and 1", name, len(levels)),
			"make it an index of its own, or give it a column of 0 and 1 for each label")
	}
	at := c.addLabels(d, name)
	if len(levels) == 0 {
		c.Coding.Labels[at].Numerals = true
		return nil
	}
	var err error
	c.Coding.Labels[at], err = c.Coding.Labels[at].State(slicex.Map(levels, usertext.Clean))
	return err
}

// addLabels returns the position of a field's labels in the codebook, which it adds if need be.
func (c *conformer) addLabels(d *decl, name string) int {
	at := c.Coding.Find(d.size, name)
	if at < 0 {
		lower, hasLower := standata.EvalScalar(d.Type.Lower, nil)
		upper, _ := standata.EvalScalar(d.Type.Upper, nil)
		at = len(c.Coding.Labels)
		c.Coding.Labels = append(c.Coding.Labels, codebook.Labels{Size: d.size, Dropped: slices.Contains(c.opts.Fresh, d.size),
			FromZero: !d.isIndex && (!d.isInt || hasLower && lower == 0 || upper == 1)})
	}
	if l := &c.Coding.Labels[at]; !slices.Contains(l.Of, name) {
		l.Of = append(slices.Clip(l.Of), name)
	}
	return at
}

// readLabels numbers the cells of every field that has labels, or is an index with text in it.
func (c *conformer) readLabels() error {
	for _, f := range c.fields {
		if f.decl.isIndex && f.labels < 0 && f.countNumbers() < len(f.cells) {
			if err := c.checkFirstLabels(f); err != nil {
				return err
			}
			c.addLabels(f.decl, f.name)
		}
	}
	sharing := map[int][]*field{}
	var numeric []*field
	for _, f := range c.fields {
		f.labels = c.Coding.Find(f.decl.size, f.name)
		if f.labels < 0 || len(f.cells) == 0 {
			continue
		}
		c.addLabels(f.decl, f.name)
		if f.countNumbers() < len(f.cells) || c.numbersAreLabels(f.labels) {
			sharing[f.labels] = append(sharing[f.labels], f)
		} else {
			numeric = append(numeric, f)
		}
	}
	// Numbers may stand for levels that the user has ordered, and for groups that are all new.
	for _, f := range numeric {
		if l := c.Coding.Labels[f.labels]; !l.Stated && (!l.Dropped || sharing[f.labels] != nil) {
			return problem.Hint(c.cellError(f, 0, "a number, where labels are expected"), "%s", hintNumbers(l))
		}
		f.labels = -1
	}
	for _, at := range slices.Sorted(maps.Keys(sharing)) {
		if err := c.numberLabels(at, sharing[at]); err != nil {
			return err
		}
	}
	return nil
}

// checkFirstLabels refuses text in an index that is otherwise numbered.
func (c *conformer) checkFirstLabels(f *field) error {
	labels, _ := distinct(f.cells, nil)
	numbers := slicex.Count(labels, isNumeral)
	i := slices.IndexFunc(f.cells, func(cell []byte) bool { return !f.isNumber(cell) })
	if 2*numbers >= len(labels) {
		return problem.Hint(c.cellError(f, i, "not a plain number"),
			"correct it or, if the numbers in this column are only labels too, write levels: {%s: any} in the config", f.decl.name)
	}
	if size := f.decl.size; c.opts.Later && c.opts.Coding.Find(size, f.name) < 0 && !slices.Contains(c.opts.Fresh, size) {
		return problem.Hint(c.cellError(f, i, "but the earlier data numbered these groups"),
			"list the labels in the config, in the order of those numbers, as in %s", codebook.Labels{Of: []string{f.decl.name}, Names: labels}.LevelsLine())
	}
	return nil
}

func isNumeral(label string) bool {
	_, n := delimited.Scan([]byte(label), '.')
	return n == len(label)
}

// numbersAreLabels reports whether a number in a field with these labels is one of them, and not
// the number of one.
func (c *conformer) numbersAreLabels(at int) bool {
	l := c.Coding.Labels[at]
	return l.Numerals || slices.ContainsFunc(l.Names, isNumeral)
}

func hintNumbers(l codebook.Labels) string {
	if len(l.Names) == 0 {
		return "write labels in all of " + usertext.List(l.Of) + ", or numbers in all"
	}
	if slices.ContainsFunc(l.Names, isNumeral) {
		return "give the batch as a table, whose cells are read as labels"
	}
	return "give the batch as a table with the labels or, if its numbers follow this order, say so in the config: " + l.LevelsLine()
}

// spreadsheetError matches what a formula that failed leaves in a cell, such as #REF!.
var spreadsheetError = regexp.MustCompile(`^#[A-Z/0]+[!?]$`)

// numberLabels adds the labels of some fields to those that they share, and sets their values.
func (c *conformer) numberLabels(at int, fields []*field) error {
	l := c.Coding.Labels[at]
	cells := slicex.FlatMap(fields, func(f *field) [][]byte { return f.cells })
	met, spelled := distinct(cells, l.Numbers())
	locate := func(label string, err error) error {
		for _, f := range fields {
			if i := slices.IndexFunc(f.cells, func(cell []byte) bool { return spelled[string(cell)] == label }); i >= 0 {
				return c.file.table.Errorf(f.row(i), "%w", err)
			}
		}
		return err
	}
	if l.Dropped {
		var again []string
		l, again = l.Remember(met)
		l.Numerals = l.Numerals || slices.ContainsFunc(met, isNumeral)
		if c.opts.Appended {
			met = slices.Concat(again, met)
		}
	}
	extended, bad, err := l.Extend(met, c.opts.Answers)
	if err != nil {
		return locate(bad, err)
	}
	for _, label := range extended.Names[len(l.Names):] {
		if totalLabel.MatchString(label) || spreadsheetError.MatchString(label) || usertext.FoldLabel(label) == "" {
			return locate(label, problem.Hint(fmt.Errorf("%s has the label %q, which may not be a group", l.Of[0], label),
				"remove or correct those rows; if it is a group, list all the labels in the config, as in %s", extended.LevelsLine()))
		}
	}
	c.Coding.Labels[at] = extended
	numbers := extended.Numbers()
	for _, f := range fields {
		f.values = slicex.Map(f.cells, func(cell []byte) float64 { return float64(numbers[spelled[string(cell)]]) })
	}
	return nil
}

// distinct returns the different labels in some cells, sorted, and the label that each spelling stands for.
// 101.0 stands for 101, unless it is known as it is.
func distinct(cells [][]byte, known map[string]int) (labels []string, spelled map[string]string) {
	spelled = map[string]string{}
	for _, cell := range cells {
		if _, ok := spelled[string(cell)]; ok {
			continue
		}
		label := usertext.Clean(cell)
		if _, ok := known[label]; !ok {
			label = codebook.Plain(label)
		}
		spelled[string(cell)] = label
	}
	return slices.Compact(slices.Sorted(maps.Values(spelled))), spelled
}

// checkNumbered refuses numbers, from outside a table's columns, for a variable that the earlier
// batches wrote in words whose numbers the user did not choose. It also takes up stated levels.
func (c *conformer) checkNumbered(d *decl) error {
	name, a := d.name, d.found
	if a == nil || d.pick != nil {
		return nil
	}
	if d.isInt && d.rank > 0 {
		if err := c.takeLevels(d, name, ""); err != nil {
			return err
		}
	}
	if a.source == defaultSource || a.len() == 0 {
		return nil
	}
	isOwn := func(field string) bool { return codebook.Variable(field) == name }
	if slices.ContainsFunc(slices.Collect(maps.Keys(c.Coding.Dates)), isOwn) {
		return problem.Hint(fmt.Errorf("%s: %s has numbers, where the earlier data had dates", a.source, name),
			"give the batch as a table with the dates, which are counted from %s", c.Coding.Origin)
	}
	for at, l := range c.Coding.Labels {
		if slices.ContainsFunc(l.Of, isOwn) && !l.Dropped && (!l.Stated || c.numbersAreLabels(at)) {
			return problem.Hint(fmt.Errorf("%s: %s has numbers, where labels are expected", a.source, name), "%s", hintNumbers(l))
		}
	}
	return nil
}

// checkLevelKeys refuses an entry of Options.Levels that names nothing. One for a column that the
// program does not use is passed over, as the column is.
func (c *conformer) checkLevelKeys() error {
	for _, key := range slices.Sorted(maps.Keys(c.opts.Levels)) {
		// Outside a table, a key may be a header of the tables that the same config serves.
		if !c.usedLevels[key] && c.declared[key] == nil && c.file.table != nil && !slices.Contains(c.file.table.Names, usertext.Clean(key)) {
			return problem.Hint(fmt.Errorf("the config gives levels to %q, which is neither a variable of the data block nor a column", key),
				"write the variable first and its labels after it, as in levels: {rating: [low, middle, high]}")
		}
	}
	return nil
}

// countLabels sets each size that counts labels, unless the user has given it.
func (c *conformer) countLabels() error {
	for _, l := range slicex.Filter(c.Coding.Labels, func(l codebook.Labels) bool { return c.declared[l.Size] != nil }) {
		size, n := c.declared[l.Size], float64(len(l.Names))
		switch a := size.found; {
		case n == 0 && !l.Dropped || a != nil && (len(a.vals) != 1 || a.vals[0] >= n):
		case a != nil && a.source != defaultSource:
			return problem.Hint(fmt.Errorf("%s: %s is %s, but %s has %d labels", a.source, l.Size, standata.Show(a.vals[0]), l.Of[0], len(l.Names)),
				"leave %s out, and it is counted", l.Size)
		case a == nil && slices.ContainsFunc(c.decls, func(d *decl) bool { return d.found != nil && hasSize(d, l.Size) }):
			// That variable may have entries for groups still to come.
		case n > 0 || c.file.table != nil && c.file.table.Rows() == 0:
			size.found, size.inferred = &array{source: c.file.name, vals: []float64{n}}, "the labels of "+l.Of[0]
		}
	}
	return nil
}
