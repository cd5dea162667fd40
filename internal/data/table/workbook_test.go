package table

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	for _, err := range errs {
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestWorkbook(t *testing.T) {
	for _, from1904 := range []bool{false, true} {
		book, day := excelize.NewFile(), time.Date(2025, 2, 1, 0, 0, 0, 0, time.UTC)
		_, errData := book.NewSheet("Data")
		_, errNotes := book.NewSheet("Notes")
		dayFirst, inDays := "dd/mm/yy", `0.0 "days"`
		date, errDate := book.NewStyle(&excelize.Style{CustomNumFmt: &dayFirst})
		rounded, errRounded := book.NewStyle(&excelize.Style{CustomNumFmt: &inDays})
		must(t, errData, errNotes, errDate, errRounded,
			book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}),
			book.SetCellValue("Notes", "A1", "checked"),
			book.SetCellValue("Data", "A1", "Visits, 2025"),
			book.SetSheetRow("Data", "B3", &[]any{"Clinic", "Date", "Stay", "Smoker", "Born"}),
			book.SetSheetRow("Data", "B4", &[]any{"Old \"Town\",\neast", day, 1234.56789, true}),
			book.SetSheetRow("Data", "B6", &[]any{"#1", day.Add(30 * time.Hour), -1e-7}),
			book.SetCellValue("Data", "F4", -2),
			book.SetCellStyle("Data", "F4", "F4", date), // before the first day of either system
			book.SetCellStyle("Data", "C4", "C4", date),
			book.SetCellStyle("Data", "D4", "D6", rounded))
		file, err := book.WriteToBuffer()
		must(t, err)

		sheets, err := ReadWorkbook("visits.xlsx", file.Bytes())
		must(t, err)
		must(t, sheets[0].Err)
		table := sheets[0].Table
		got := fmt.Sprintf("%q %q %v, row %s", table.Names, table.Cells([]int{1, 2, 4}), table.Numbers(3), table.Line(1))
		const want = `["" "Clinic" "Date" "Stay" "Smoker" "Born"] [["Old \"Town\", east" "#1"] ["2025-02-01" "2025-02-02 06:00:00"] ["1" ""]] [1234.56789 -1e-07], row 6`
		if got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
		if len(sheets) != 2 || sheets[0].Name != "Data" {
			t.Errorf("the sheets are %v; want Data and Notes, without the empty one", sheets)
		}
		if _, err := ReadWorkbook("cut.xlsx", file.Bytes()[:file.Len()/2]); err == nil || !strings.HasPrefix(err.Error(), "cut.xlsx: not a workbook") {
			t.Errorf("cut short, the error is %v", err)
		}
	}
}
