package datafile

import (
	"bytes"
	"cmp"
	"math"
	"regexp"
	"slices"
	"time"

	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/delimited"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/table"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// settleMarks gives each field its decimal mark, and removes separators between thousands. The codebook
// remembers those of the first file that has more than plain decimal points.
// Columns that the program does not use have no say.
func (c *conformer) settleMarks(fields []*field) error {
	t, shown := c.file.table, byte(0)
	for _, f := range fields {
		if t.Marks[f.column].Sure {
			shown = cmp.Or(shown, f.mark)
		}
	}
	for _, f := range fields {
		seen := t.Marks[f.column]
		if seen.Sign != 0 && !seen.Sure {
			if err := c.settleDoubt(f, shown); err != nil {
				return err
			}
		}
		mark := string(f.mark)
		plain := delimited.Ungroup(f.cells, f.mark, f.mark != seen.Sign || c.Coding.Mark == mark && c.Coding.Thousands)
		if plain != nil {
			c.note("%s: %s has separators between its thousands", c.file.name, c.file.header(f.column))
			f.cells, f.values = plain, nil
		}
		if isPlain := plain == nil && f.mark == '.' && t.Usual != ','; !isPlain && seen.Sign != 0 && !t.Typed {
			c.Coding.Mark = cmp.Or(c.Coding.Mark, mark)
			c.Coding.Thousands = c.Coding.Thousands || plain != nil && c.Coding.Mark == mark
		}
	}
	return nil
}

// settleDoubt decides what 1.256 means in a field that has no other kind of fraction, given the mark that the
// other fields have shown.
func (c *conformer) settleDoubt(f *field, shown byte) error {
	t, sign, other := c.file.table, f.mark, delimited.OtherMark(f.mark)
	expected := cmp.Or(shown, cmp.Or(c.Coding.Mark, "\x00")[0], t.Usual, '.')
	word := c.opts.Answers.Word(question.DecimalMark, "")
	marked := func(cell []byte) bool { return bytes.IndexByte(cell, sign) >= 0 }
	switch {
	case f.decl.isInt && slices.ContainsFunc(f.cells, func(cell []byte) bool { return marked(cell) && !bytes.HasSuffix(cell, []byte("000")) }):
		f.mark = other
	case t.Typed && sign == '.':
	case word != "":
		f.mark = map[string]byte{"point": '.', "comma": ','}[word]
	case expected == sign:
	case c.Coding.Thousands && c.Coding.Mark == string(other) && t.Usual != sign:
		f.mark = other
	default:
		_, err := c.ask(question.DecimalMark, "", c.cellError(f, slices.IndexFunc(f.cells, marked), "whose %q may be a decimal mark or separate thousands", string(sign)),
			question.Choice{If: "this file writes one and a half as 1.5", Word: "point"},
			question.Choice{If: "it writes 1,5", Word: "comma"})
		return err
	}
	return nil
}

var totalLabel = regexp.MustCompile(`(?i)^((grand |sub-?)?totals?|sum|mean|average):?$`)

// dropTotals asks about the rows that sum up others, and fetches the fields again if those are to be left out.
// They show in the arithmetic of the fields, or in a last row that alone has such a label.
func (c *conformer) dropTotals() error {
	t := c.file.table
	var columns [][]float64
	for _, f := range slicex.Filter(c.fields, (*field).isQuantity) {
		xs := f.values
		for _, cell := range f.cells[min(len(xs), len(f.cells)):] {
			x, ok := table.Number(cell, f.mark)
			if !ok {
				x = math.NaN()
			}
			xs = append(xs, x)
		}
		columns = append(columns, xs)
	}
	rows, labelled, what := table.Totals(columns), []int(nil), ""
	if len(t.Names) > 1 && t.Numbers(0) == nil {
		for row, cell := range t.Cells([]int{0})[0] {
			if totalLabel.Match(cell) {
				labelled = append(labelled, row)
				what = cmp.Or(what, "this row is labelled "+delimited.Quote(cell))
			}
		}
	}
	if rows == nil && !slices.Equal(labelled, []int{t.Rows() - 1}) {
		return nil
	}
	rows = slicex.Union(rows, labelled)
	word, err := c.ask(question.TotalRows, "", t.Errorf(slices.Concat(labelled, rows)[0], "%s, so it may not be an observation", cmp.Or(what, "this row holds the sums or means of others")),
		question.Choice{If: "there are only totals on " + c.lines(rows), Word: "drop"},
		question.Choice{If: "every row is an observation", Word: "keep"})
	if word != "drop" {
		return err
	}
	c.note("%s: the totals on %s are left out", c.file.name, c.lines(rows))
	c.file.table = t.Without(rows)
	return c.fetchFields()
}

// Most serial numbers of dates lie between 2010 and 2036.
const firstRecent, lastRecent = 40_179, 49_710

var dateHeader = regexp.MustCompile(`(?i)date|datum|day`)

// readSerials asks about numbers that may be dates which have lost their format, and reads them as dates if
// they are. They may be if earlier batches had dates there, if a name suggests it, or if many are whole and recent.
func (c *conformer) readSerials(f *field) error {
	const many = 8
	order, dated := c.Coding.Dates[f.name]
	if len(f.values) == 0 || c.opts.Later && !dated || slices.Min(f.values) < table.FirstSerial || slices.Max(f.values) > table.LastSerial {
		return nil
	}
	recent := len(f.values) >= many && differing(f.values) >= 0 &&
		!slices.ContainsFunc(f.values, func(x float64) bool { return !standata.IsInt(x) || x < firstRecent || x > lastRecent })
	choices := []question.Choice{{If: "the column holds dates", Word: "dates"}}
	if !dated {
		choices = append(choices, question.Choice{If: "it holds plain numbers", Word: "numbers"})
	}
	if !dated && !recent && !dateHeader.MatchString(c.file.header(f.column)+" "+f.name) && c.opts.Answers[question.SerialDates.Code+":"+f.name] == "" {
		return nil
	}
	word, err := c.ask(question.SerialDates, f.name,
		c.cellError(f, 0, "which may be a spreadsheet's serial number for %s", table.SerialDate(f.values[0], false).Format("2 January 2006")), choices...)
	if word == "dates" {
		f.times = slicex.Map(f.values, func(x float64) time.Time { return table.SerialDate(x, false) })
		f.values = nil
		c.Coding.SetDates(f.name, order)
	}
	return err
}
