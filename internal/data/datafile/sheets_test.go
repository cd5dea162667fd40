package datafile

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/stanwvo/stanwvo/internal/check/question"
)

// formula is a cell with a formula, and the result that is stored for it, if any.
type formula struct {
	text   string
	stored any
}

// workbook returns an .xlsx file with the sheets S1, S2... and their rows.
func workbook(t *testing.T, sheets ...[][]any) string {
	t.Helper()
	book := excelize.NewFile()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	for k, rows := range sheets {
		name := fmt.Sprint("S", k+1)
		_, err := book.NewSheet(name)
		must(err)
		out, err := book.NewStreamWriter(name)
		must(err)
		for i, row := range rows {
			for j, cell := range row {
				if f, ok := cell.(formula); ok {
					row[j] = excelize.Cell{Formula: f.text, Value: f.stored}
				}
			}
			must(out.SetRow(fmt.Sprint("A", i+1), row))
		}
		must(out.Flush())
	}
	file, err := book.WriteToBuffer()
	must(err)
	return file.String()
}

// Excel has no date before 1900, and other programs write one as a negative number in a date's format.
func TestAnUnusedDateBefore1900ChangesNothing(t *testing.T) {
	book := excelize.NewFile()
	asDate, err := book.NewStyle(&excelize.Style{NumFmt: 14})
	if err := errors.Join(err, book.SetSheetRow("Sheet1", "A1", &[]any{"x", "y", "born"}), book.SetSheetRow("Sheet1", "A2", &[]any{1.5, 2, -3650}),
		book.SetCellStyle("Sheet1", "C2", "C2", asDate)); err != nil {
		t.Fatal(err)
	}
	file, err := book.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	b, err := batch(t, pair, Options{}, "book.xlsx", file.String())
	outcome{data: `"x":[1.5]`}.check(t, b, err)
}

func TestWorkbooks(t *testing.T) {
	type rows = [][]any
	january, february := rows{{"x", "y"}, {1.5, 2}, {2.5, 3}}, rows{{"February"}, {}, {"Y", "note", "x"}, {4, "late", 3.5}}
	twice := func(first, second any) rows {
		return rows{{"y", "x"}, {1, formula{"2*A2", first}}, {4, formula{"2*A3", second}}}
	}
	long := rows{{"y", "x"}}
	for i := range 600 {
		long = append(long, []any{1000 + i, formula{fmt.Sprint("2*A", i+2), 2000 + 2*min(i, 598)}})
	}
	for name, c := range map[string]struct {
		sheets       []rows
		asks, answer string
		want         outcome
	}{
		"a cover and a list": {sheets: []rows{{{"Exported on Monday"}}, january, {{"x", "meaning"}, {1.5, "low"}}}, want: outcome{data: `"x":[1.5,2.5]`, note: "read from S2"}},
		"a sheet to fill in": {sheets: []rows{{{"x", "y"}}, january}, want: outcome{data: `"x":[1.5,2.5]`, note: "read from S2"}},
		"all the sheets": {sheets: []rows{january, february}, asks: "the sheets S1, S2 all have columns", answer: "sheets=all",
			want: outcome{data: `"x":[1.5,2.5,3.5],"y":[2.0,3.0,4.0]`, note: "read from S1, S2"}},
		"one of them":        {sheets: []rows{january, february}, asks: "sheets:NAME=only", answer: "sheets:S2=only", want: outcome{data: `"x":[3.5]`, note: "read from S2"}},
		"a fault in a later": {sheets: []rows{january, {{"x", "y"}, {"?", 1}}}, answer: "sheets=all", want: outcome{refusal: `book.xlsx:S2!2: x[3] is "?"`}},
		"a total on each": {sheets: []rows{{{"x", "y"}, {1.25, 20}, {2.5, 31}, {1.5, 24}, {5.25, 75}}, {{"x", "y"}, {3.5, 22}, {2.75, 27}, {1.75, 30}, {8, 79}}},
			answer: "sheets=all total-rows=drop", want: outcome{data: `"N":6`, note: "lines S1!5, S2!5 are left out"}},

		"fresh results":    {sheets: []rows{twice(2, 8)}, want: outcome{data: `"x":[2.0,8.0]`}},
		"zeros":            {sheets: []rows{twice(0, 0)}, asks: `=2*A2 in S1!B2 gives 2, but is stored with the result "0"`, answer: "formulas=compute", want: outcome{data: `"x":[2.0,8.0]`}},
		"no results":       {sheets: []rows{twice(nil, nil)}, asks: "S1!B2", answer: "formulas=compute", want: outcome{data: `"x":[2.0,8.0]`}},
		"one is stale":     {sheets: []rows{twice(2, 6)}, asks: "S1!B3 gives 8", answer: "formulas=stored", want: outcome{data: `"x":[2.0,6.0]`}},
		"the last of many": {sheets: []rows{long}, asks: "S1!B601 gives 3198", answer: "formulas=compute", want: outcome{data: `3196.0,3198.0]`}},
		"a sheet of them": {sheets: []rows{january, {{"x", "y"}, {formula{text: "S1!A3+1"}, formula{text: "S1!B3+1"}}}}, asks: "the sheets S1, S2 all have columns",
			answer: "sheets=all formulas=compute", want: outcome{data: `"x":[1.5,2.5,3.5],"y":[2.0,3.0,4.0]`, note: "read from S1, S2"}},
		"a row of them":          {sheets: []rows{{{"x", "y"}, {1, 2}, {formula{text: "A2+4"}, formula{text: "B2+1"}}}}, asks: "S1!A3", answer: "formulas=compute", want: outcome{data: `"x":[1.0,5.0]`}},
		"unknown, with a result": {sheets: []rows{{{"x", "y"}, {formula{"OWN(1)", 7}, 2}}}, want: outcome{data: `"x":[7.0]`}},
		"unknown, without one":   {sheets: []rows{{{"x", "y"}, {formula{text: "OWN(1)"}, 2}}}, asks: "S1!A2", answer: "formulas=compute", want: outcome{refusal: `x[1] is "#VALUE!"`}},
		"unused cells":           {sheets: []rows{{{"x", "y", "a", "b", "c"}, {1.256, 2, "0,5", "0,7", formula{"A2", 0}}}}, want: outcome{data: `"x":[1.256]`}},
	} {
		t.Run(name, func(t *testing.T) {
			file := workbook(t, c.sheets...)
			if c.asks != "" {
				_, err := batch(t, pair, Options{}, "book.xlsx", file)
				wantError(t, err, c.asks)
			}
			answers, err := question.Parse(strings.Fields(c.answer)...)
			if err != nil {
				t.Fatal(err)
			}
			b, err := batch(t, pair, Options{Answers: answers}, "book.xlsx", file)
			c.want.check(t, b, err)
		})
	}
}
