package datafile

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/table"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// readWorkbook returns the first sheet that is a table, and keeps the others for chooseSheets.
func readWorkbook(name string, file []byte) (*File, error) {
	sheets, err := table.ReadWorkbook(name, file)
	if err != nil {
		return nil, err
	}
	f, first := newFile(name), sheets[max(slices.IndexFunc(sheets, func(s table.Sheet) bool { return s.Err == nil }), 0)]
	f.sheets = sheets
	return f, f.setTable(first.Table, first.Err)
}

// chooseSheets turns to the sheet whose headers name the most variables. If others name more than half as
// many, it asks which to read.
func (c *conformer) chooseSheets() error {
	if len(c.file.sheets) < 2 {
		return nil
	}
	tables := slicex.Filter(c.file.sheets, func(s table.Sheet) bool { return s.Err == nil })
	best := []table.Sheet{slices.MaxFunc(tables, func(a, b table.Sheet) int {
		return cmp.Or(c.countNamed(a)-c.countNamed(b), min(a.Rows(), 1)-min(b.Rows(), 1))
	})}
	most := c.countNamed(best[0])
	fitting := slicex.Filter(tables, func(s table.Sheet) bool { return 2*c.countNamed(s) > most && hasRows(s) })
	only := slicex.Filter(tables, func(s table.Sheet) bool {
		return c.opts.Answers.Word(question.Sheets, usertext.Printable(s.Name)) == "only"
	})
	failed := slices.IndexFunc(c.file.sheets, func(s table.Sheet) bool { return s.Err != nil })
	switch {
	case most == 0 && failed >= 0: // the data are likely to be on that sheet
		return c.file.sheets[failed].Err
	case len(only) > 0 && len(only) < len(tables):
		best = only
	case len(fitting) > 1:
		_, err := c.ask(question.Sheets, "", fmt.Errorf("%s: the sheets %s all have columns for the program", c.file.name, sheetNames(fitting)),
			question.Choice{If: "their rows belong together, in this order", Word: "all"},
			question.Choice{If: "only one is meant", Remedy: "pass --answer sheets:NAME=only, with its name"})
		if err != nil {
			return err
		}
		best = fitting
	}
	c.note("%s: of the sheets %s, the rows are read from %s", c.file.name, sheetNames(c.file.sheets), sheetNames(best))
	c.file.sheets = best
	return c.file.setTable(table.Join(best))
}

// hasRows also counts the rows that are empty only until their formulas are computed.
func hasRows(sheet table.Sheet) bool {
	var err error
	if sheet.Rows() == 0 {
		sheet, _, err = sheet.Computed(usertext.Locate(sheet.Names, sheet.Names))
	}
	return err != nil || sheet.Rows() > 0
}

func sheetNames(sheets []table.Sheet) string {
	return usertext.List(slicex.Map(sheets, func(s table.Sheet) string { return s.Name }))
}

// countNamed returns the number of variables for which a sheet seems to have a header.
func (c *conformer) countNamed(sheet table.Sheet) int {
	return slicex.Count(c.decls, func(d *decl) bool {
		spellings := slices.Concat(d.spellings, c.opts.Columns[d.name], c.earlierHeaders(d))
		return slices.ContainsFunc(spellings, func(name string) bool { return usertext.Find(sheet.Names, name) != nil }) ||
			d.rank > 1 && numbered(sheet.Names, d.name, true, c.declared) != nil
	})
}

// checkFormulas asks about a formula in a used column whose stored result is not what it gives.
func (c *conformer) checkFormulas() error {
	if c.file.sheets == nil || c.opts.Answers.Word(question.Formulas, "") == "stored" {
		return nil
	}
	used := slicex.Filter(c.file.keys, func(key string) bool { return c.used[key] })
	for i, sheet := range c.file.sheets {
		sheet, stale, err := sheet.Computed(usertext.Locate(used, sheet.Names))
		if err == nil && stale != "" {
			_, err = c.ask(question.Formulas, "", fmt.Errorf("%s: %s", c.file.name, usertext.Printable(stale)),
				question.Choice{If: "no spreadsheet has calculated the workbook", Remedy: "open it in one, recalculate it and save it"},
				question.Choice{If: "stanwvo should compute the formulas", Word: "compute"},
				question.Choice{If: "the stored results are right", Word: "stored"})
		}
		if err != nil {
			return err
		}
		c.file.sheets[i] = sheet
	}
	return c.file.setTable(table.Join(c.file.sheets))
}
