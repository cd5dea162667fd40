package standata

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/table"
	"github.com/stanwvo/stanwvo/internal/stan/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/question"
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
	var all []string
	var best, fitting, only []table.Sheet
	most, failure := 0, error(nil)
	for _, sheet := range c.file.sheets {
		all, failure = append(all, sheet.Name), cmp.Or(failure, sheet.Err)
		if n := c.countNamed(sheet); sheet.Err == nil && (best == nil || n > most || n == most && best[0].Rows() == 0) {
			best, most = []table.Sheet{sheet}, n
		}
	}
	if most == 0 && failure != nil { // the data are likely to be on the sheet that failed
		return failure
	}
	for _, sheet := range c.file.sheets {
		if sheet.Err == nil && c.opts.Answers[question.Sheets.Code+":"+usertext.Printable(sheet.Name)] == "only" {
			only = append(only, sheet)
		}
		if 2*c.countNamed(sheet) > most && sheet.Rows() > 0 {
			fitting = append(fitting, sheet)
		}
	}
	switch {
	case only != nil:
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
	c.note("%s: of the sheets %s, the rows are read from %s", c.file.name, usertext.List(all), sheetNames(best))
	c.file.sheets = best
	return c.file.setTable(table.Join(best))
}

func sheetNames(sheets []table.Sheet) string {
	var names []string
	for _, sheet := range sheets {
		names = append(names, sheet.Name)
	}
	return usertext.List(names)
}

// countNamed returns the number of variables for which a sheet seems to have a header.
func (c *conformer) countNamed(sheet table.Sheet) (n int) {
	for _, d := range c.decls {
		spellings := slices.Concat(c.spellings(d), c.opts.Columns[d.Name.Name], c.earlierHeaders(d))
		if sheet.Err == nil && (slices.ContainsFunc(spellings, func(name string) bool { return usertext.Find(sheet.Names, name) != nil }) ||
			rank(d) > 1 && numbered(sheet.Names, d.Name.Name, true, c.declared) != nil) {
			n++
		}
	}
	return n
}

// checkFormulas asks about a formula in a used column whose stored result is not what it gives.
func (c *conformer) checkFormulas() error {
	if c.file.sheets == nil || c.opts.Answers.Word(question.Formulas, "") == "stored" {
		return nil
	}
	var fresh []table.Sheet
	for _, sheet := range c.file.sheets {
		sheet, stale, err := sheet.Computed(usertext.Locate(slices.DeleteFunc(slices.Clone(c.file.keys), func(key string) bool { return !c.used[key] }), sheet.Names))
		if err == nil && stale != "" {
			_, err = c.ask(question.Formulas, "", fmt.Errorf("%s: %s", c.file.name, usertext.Printable(stale)),
				question.Choice{If: "no spreadsheet has calculated the workbook", Remedy: "open it in one, recalculate it and save it"},
				question.Choice{If: "stanwvo should compute the formulas", Word: "compute"},
				question.Choice{If: "the stored results are right", Word: "stored"})
		}
		if err != nil {
			return err
		}
		fresh = append(fresh, sheet)
	}
	return c.file.setTable(table.Join(fresh))
}
