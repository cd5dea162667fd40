package identifiers

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stanwvo/stanwvo/internal/data/datafile"
)

// columnsOf takes each column as its header and its cells, with bars between them.
func columnsOf(lines ...string) Columns {
	var all []datafile.Column
	rows := 0
	for _, line := range lines {
		cells := strings.Split(line, "|")
		c := datafile.Column{Name: cells[0]}
		for _, cell := range cells[1:] {
			c.Cells = append(c.Cells, []byte(cell))
			if x, err := strconv.ParseFloat(cell, 64); err == nil {
				c.Numbers = append(c.Numbers, x)
			}
		}
		if rows = len(c.Cells); len(c.Numbers) == rows {
			c.Cells = nil
		} else {
			c.Numbers = nil
		}
		all = append(all, c)
	}
	return Of(all, nil, rows, func(string) bool { return false })
}

func TestWhichColumnsAreIDs(t *testing.T) {
	for want, lines := range map[string][]string{
		"[[PatientID]]":              {"age|31|45|22|67|50", "PatientID|7|900|41|12|333", "share|0,5|0,25|0,75|0,1|0,2"},
		"[[subject] [wave subject]]": {"subject|a|b|c|d|e", "wave|1|1|1|1|1"},
		"[[who]]":                    {"who|Ann|Bo|Cy|Di|Ed", "sex|f|m|m|f|m", "weight|61.5|70.1|80.2|55.5|90.9"},
		"[[ticket] [row]]":           {"row|1|2|3|4|5", "ticket|50211|50007|91230|77777|61234"},
		"[[subject visit]]":          {"subject|a|a|b|b|c", "visit|1|2|1|2|1", "exported|2025-03-01|2025-03-01|2025-03-01|2025-03-01|2025-03-01"},
		"[]":                         {"age|31|45|22|67|50", "note|||late||", "born|1850-02-30|x|||"},
	} {
		var got [][]string
		for _, key := range columnsOf(lines...).Keys() {
			got = append(got, key.Headers())
		}
		if fmt.Sprint(got) != want {
			t.Errorf("the keys of %q are %v, want %s", lines, got, want)
		}
	}
}

func TestAnIDIsTheSameHoweverItIsSaved(t *testing.T) {
	for _, pair := range [][2]string{{"id|7|101|5", "ID|007|101.0|x"}, {"day|2025-01-30|2025-01-31|2025-02-01", "Day|30/01/2025|31/01/2025|02/02/2025"}} {
		a, b := columnsOf(pair[0]).key(false), columnsOf(pair[1]).key(false)
		if a.Name != b.Name || !slices.Equal(a.IDs[:2], b.IDs[:2]) || a.IDs[2] == b.IDs[2] {
			t.Errorf("%q have the ids %v and %v", pair, a.IDs, b.IDs)
		}
	}
}

func TestArmsAreMatchedByLabel(t *testing.T) {
	first := columnsOf("|0|1|2", "arm|Control|Red|Blue", "rate|1%|2%|3%").Arms()
	for want, lines := range map[string][]string{
		"[1 2 0]": {"|0|1|2", "Variant|blue|control|Red "},
		"[]":      {"|0|1|2", "arm|Control|Red|Green", "rate|1%|2%|3%"},
	} {
		if got := columnsOf(lines...).Match(first); fmt.Sprint(got) != want {
			t.Errorf("%q are matched as %v, want %s", lines, got, want)
		}
	}
}

// calendar returns a column with the times from start on, a step apart, that are wanted.
func calendar(start, layout string, n int, step func(time.Time) time.Time, wanted func(time.Time) bool) []string {
	t, _ := time.Parse(time.DateOnly, start)
	var cells []string
	for ; len(cells) < n; t = step(t) {
		if wanted == nil || wanted(t) {
			cells = append(cells, t.Format(layout))
		}
	}
	return cells
}

func days(n int) func(time.Time) time.Time {
	return func(t time.Time) time.Time { return t.AddDate(0, 0, n) }
}

func months(n int) func(time.Time) time.Time {
	return func(t time.Time) time.Time { return t.AddDate(0, n, 0) }
}

func hourly(t time.Time) time.Time { return t.Add(time.Hour) }

// trading leaves out weekends, and the holidays of the London exchange in 2025.
func trading(t time.Time) bool {
	return t.Weekday() != time.Saturday && t.Weekday() != time.Sunday &&
		!slices.Contains([]string{"01-01", "04-18", "04-21", "05-05", "05-26", "08-25", "12-25", "12-26"}, t.Format("01-02"))
}

// breaksOf gives the files in turn, and returns the kinds of break in all.
func breaksOf(t *testing.T, header string, files ...[]string) (kinds []BreakKind) {
	t.Helper()
	var timeline Timeline
	for _, cells := range files {
		dated, ok := columnsOf(header + "|" + strings.Join(cells, "|")).Dates(timeline)
		if !ok {
			t.Fatalf("%q are not taken for dates", cells)
		}
		var breaks []Break
		breaks, timeline = dated.After(timeline)
		for _, b := range breaks {
			kinds = append(kinds, b.Kind)
		}
	}
	return kinds
}

func TestOnlyAStepUnlikeTheOthersIsABreak(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	events := func(t time.Time) time.Time { return t.Add(time.Duration(r.ExpFloat64() * float64(5*time.Hour))) }
	for name, c := range map[string]struct {
		header string
		cells  []string
		lost   int // the fewest missing rows that must show
	}{
		"days":              {"date", calendar("2024-12-01", time.DateOnly, 300, days(1), nil), 1},
		"days, day first":   {"when", calendar("2025-01-01", "02/01/2006", 300, days(1), nil), 1},
		"days, short years": {"when", calendar("2025-01-01", "1/2/06", 300, days(1), nil), 1},
		"days as numbers":   {"Date", calendar("2025-01-01", "20060102", 300, days(1), nil), 1},
		"trading days":      {"date", calendar("2025-01-01", time.DateOnly, 300, days(1), trading), 3},
		"weeks":             {"week", calendar("2025-01-06", "2 Jan 2006", 300, days(7), nil), 1},
		"months":            {"month", calendar("2001-01-01", "2006-01", 300, months(1), nil), 1},
		"months, day first": {"month", calendar("2001-01-01", "02/01/2006", 300, months(1), nil), 1},
		"years":             {"year", calendar("1701-01-01", "2006", 300, months(12), nil), 1},
		"hours":             {"time", calendar("2025-03-28", time.DateTime, 300, hourly, func(t time.Time) bool { return t.Format("01-02 15") != "03-30 02" }), 1},
		"office hours":      {"time", calendar("2025-04-01", time.RFC3339, 300, hourly, func(t time.Time) bool { return trading(t) && t.Hour() >= 9 && t.Hour() < 17 }), 1},
		"random events":     {"time", calendar("2025-01-01", time.DateTime, 300, events, nil), 30},
	} {
		all := c.cells
		for _, size := range []int{300, 24, 12, 1} {
			if got := breaksOf(t, c.header, slices.Insert(slices.Collect(slices.Chunk(all[24:], size)), 0, all[:24])...); got != nil {
				t.Errorf("%s, in files of %d: breaks %v", name, size, got)
			}
		}
		if got := breaksOf(t, c.header, all[:12], all[12:]); got != nil {
			t.Errorf("%s, after a first file of 12: breaks %v", name, got)
		}
		newestFirst := slices.Clone(all)
		slices.Reverse(newestFirst)
		for fault, files := range map[string]struct {
			want  BreakKind
			files [][]string
		}{
			"a gap between files": {Gap, [][]string{all[:100], all[100+c.lost:]}},
			"a gap in a file":     {Gap, [][]string{slices.Concat(all[:100], all[100+c.lost:])}},
			"a late file":         {Reversal, [][]string{all[100:200], all[:100]}},
			"newest first":        {Reversal, [][]string{newestFirst}},
			"a date again":        {Repeat, [][]string{all[:100], all[99:]}},
		} {
			if name == "random events" && files.want == Repeat {
				continue // two events may come at once
			}
			if got := breaksOf(t, c.header, files.files...); !slices.Equal(got, []BreakKind{files.want}) {
				t.Errorf("%s, %s: breaks %v", name, fault, got)
			}
		}
	}
}

func TestOtherSpacings(t *testing.T) {
	daily := calendar("2025-01-01", time.DateOnly, 40, days(1), nil)
	twice := slices.Sorted(slices.Values(slices.Concat(daily, daily)))
	blank := slices.Clone(daily)
	blank[20] = ""
	for name, c := range map[string]struct {
		want  []BreakKind
		files [][]string
	}{
		"two rows a day":    {nil, [][]string{twice[:41], twice[41:]}},
		"a blank date":      {nil, [][]string{blank}},
		"quarters":          {[]BreakKind{Gap}, [][]string{{"2024-Q2", "2024-Q3", "2024-Q4"}, {"2025-Q1"}, {"2025-Q3"}}},
		"weeks of the year": {nil, [][]string{{"2020-W51", "2020-W52", "2020-W53"}, {"2021-W01", "2021-W02"}}},
		"weeks, then days":  {[]BreakKind{Crowded}, [][]string{calendar("2024-10-23", time.DateOnly, 10, days(7), nil), daily}},
	} {
		if got := breaksOf(t, "date", c.files...); !slices.Equal(got, c.want) {
			t.Errorf("%s: breaks %v, want %v", name, got, c.want)
		}
	}
}

func TestTheSameArmsAreInTheSameOrder(t *testing.T) {
	ours := []Arms{{7, 8, 9}, {1, 2, 3}}
	for _, c := range []struct {
		theirs Arms
		want   bool
	}{{Arms{1, 2, 3}, true}, {Arms{2, 1, 3}, false}, {Arms{1, 2}, false}, {Arms{1, 2, 3, 3}, false}} {
		if got := SameArms(ours, []Arms{c.theirs}); got != c.want {
			t.Errorf("%v: got %v", c.theirs, got)
		}
	}
}
