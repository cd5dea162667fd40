package standata

import (
	"cmp"
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/table"
	"github.com/stanwvo/stanwvo/internal/stan/usertext"
)

// readWorkbook returns the first sheet that is a table, and keeps the others for chooseSheet.
func readWorkbook(name string, file []byte) (*File, error) {
	sheets, err := table.ReadWorkbook(name, file)
	if err != nil {
		return nil, err
	}
	f, first := newFile(name), sheets[max(slices.IndexFunc(sheets, func(s table.Sheet) bool { return s.Err == nil }), 0)]
	if err := f.setTable(first.Table, first.Err); err != nil {
		return nil, err
	}
	f.sheets = sheets
	return f, nil
}

// chooseSheet turns to the first of the sheets whose headers name the most variables.
func (c *conformer) chooseSheet() error {
	if len(c.file.sheets) < 2 {
		return nil
	}
	best, most, failure := 0, -1, error(nil)
	var names []string
	for i, sheet := range c.file.sheets {
		if names, failure = append(names, sheet.Name), cmp.Or(failure, sheet.Err); sheet.Err != nil {
			continue
		}
		if n := c.countNamed(sheet.Table.Names); n > most {
			best, most = i, n
		}
	}
	if most == 0 && failure != nil { // the data are likely to be on the sheet that failed
		return failure
	}
	c.warnQuoting("only one of its sheets was read", "%s: only the sheet %q is read, and not %s", c.file.name, c.file.sheets[best].Name, usertext.List(slices.Delete(names, best, best+1)))
	chosen := *c.file
	c.file = &chosen
	return chosen.setTable(chosen.sheets[best].Table, nil)
}

// countNamed returns the number of variables for which there seems to be a header.
func (c *conformer) countNamed(headers []string) (n int) {
	for _, d := range c.decls {
		spellings := slices.Concat(c.spellings(d), c.opts.Columns[d.Name.Name], c.earlierHeaders(d))
		if slices.ContainsFunc(spellings, func(name string) bool { return usertext.Find(headers, name) != nil }) ||
			rank(d) > 1 && numbered(headers, d.Name.Name, true, c.declared) != nil {
			n++
		}
	}
	return n
}
