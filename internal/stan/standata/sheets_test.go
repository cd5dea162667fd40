package standata

import (
	"testing"

	"github.com/xuri/excelize/v2"
)

func TestTheSheetWithTheDataIsRead(t *testing.T) {
	for last, want := range map[string]outcome{
		"B":     {data: `"x":[1.5,2.0]`, warning: `only the sheet "Visits" is read, and not Sheet1`},
		"Total": {refusal: `book.xlsx:3: the last row is labelled "Total"`},
	} {
		book := excelize.NewFile()
		if _, err := book.NewSheet("Visits"); err != nil {
			t.Fatal(err)
		}
		for _, err := range []error{
			book.SetCellValue("Sheet1", "A1", "Exported on Monday"),
			book.SetSheetCol("Visits", "A1", &[]any{"town", "A", last}),
			book.SetSheetCol("Visits", "B1", &[]any{"x", 1.5, 2}),
		} {
			if err != nil {
				t.Fatal(err)
			}
		}
		file, err := book.WriteToBuffer()
		if err != nil {
			t.Fatal(err)
		}
		b, err := batch(t, vector, Options{}, "book.xlsx", file.String())
		want.check(t, b, err)
	}
}
