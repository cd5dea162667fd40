package identifiers

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/table"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// undated stands for the time of a row whose cell is no date.
const undated = math.MinInt64

// reading is a column's cells as seconds since 1970. A column such as 01/02/2025, 01/03/2025 has two.
type reading struct {
	Order codebook.Order `yaml:"order,omitempty"` // unknown if both give the same
	Times []int64        `yaml:"times"`
}

var (
	dateHeader = regexp.MustCompile(`(?i)date|datum|fecha|day|week|month|period|quarter|year|^yr$|time`)
	quarter    = regexp.MustCompile(`(?i)^(?:(\d{4})[-/ ]?Q([1-4])|Q([1-4])[-/ ]?(\d{4}))$`)
	isoWeek    = regexp.MustCompile(`^(\d{4})-?W(\d\d)$`)

	// These are too vague to count days by, so package codebook does not read them. They suffice to show a gap.
	vagueLayouts = []string{"2006-01", "2006/01", "2006M01", "1/2006", "Jan 2006", "January 2006", "Jan-2006", "2006 Jan", "Jan-06", "2-Jan-06", "2 Jan 06"}
	shortLayouts = map[codebook.Order][]string{
		codebook.DayFirst:   {"2/1/06", "2.1.06", "2/1/06 15:04", "2.1.06 15:04"},
		codebook.MonthFirst: {"1/2/06", "1/2/06 15:04"},
	}
)

// readings returns the ways in which nearly all the cells of a column are dates.
func (c Column) readings() []reading {
	if c.Cells == nil && !dateHeader.MatchString(c.Name) {
		return nil
	}
	var all []reading
	fewest := int((1 - nearlyAll) * float64(c.len()))
	for _, order := range []codebook.Order{codebook.DayFirst, codebook.MonthFirst} {
		times, missed := c.times(order, fewest)
		switch {
		case missed > fewest:
		case len(all) == 0 || missed < fewest:
			all, fewest = []reading{{order, times}}, missed
		case slices.Equal(times, all[0].Times):
			all[0].Order = codebook.Unknown
		default:
			all = append(all, reading{order, times})
		}
	}
	return all
}

// times reads the cells in one order, and counts those that are no dates. It gives up after so many.
func (c Column) times(order codebook.Order, most int) (times []int64, missed int) {
	const trial = 50 // rows, after which a column without any date is let be
	for i := 0; i < c.len() && missed <= most; i++ {
		var t time.Time
		var ok bool
		if c.Cells == nil {
			t, ok = numberedDate(c.Name, c.Numbers[i])
		} else {
			t, ok = writtenDate(c.text(i), order)
		}
		if ok {
			times = append(times, t.Unix())
			continue
		}
		times, missed = append(times, undated), missed+1
		if missed == trial && i < trial {
			return nil, c.len()
		}
	}
	return times, missed
}

func writtenDate(text string, order codebook.Order) (time.Time, bool) {
	for _, layout := range []string{time.DateOnly, time.DateTime, time.RFC3339} { // these are far quicker to read
		if t, err := time.Parse(layout, text); err == nil {
			return t, true
		}
	}
	if times, shown, _, err := codebook.ReadDates([][]byte{[]byte(text)}, order); err == nil {
		return times[0], shown == order
	}
	if m := quarter.FindStringSubmatch(text); m != nil {
		return time.Date(number(m[1]+m[4]), time.Month(3*number(m[2]+m[3])-2), 1, 0, 0, 0, 0, time.UTC), true
	}
	if m := isoWeek.FindStringSubmatch(text); m != nil {
		inFirst := time.Date(number(m[1]), time.January, 4, 0, 0, 0, 0, time.UTC)
		return inFirst.AddDate(0, 0, 7*(number(m[2])-1)-(int(inFirst.Weekday())+6)%7), true
	}
	for _, layout := range slices.Concat(vagueLayouts, shortLayouts[order]) {
		if t, err := time.Parse(layout, text); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}

func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

// numberedDate reads 2025, 202501, 20250131, a spreadsheet's serial number, or Unix time.
func numberedDate(header string, x float64) (time.Time, bool) {
	digits, header := strconv.FormatFloat(x, 'f', -1, 64), strings.ToLower(header)
	switch {
	case 1e8 < x && x < 5e9:
		return time.Unix(int64(x), 0), true
	case 1e11 < x && x < 5e12:
		return time.UnixMilli(int64(x)), true
	case table.FirstSerial < x && x < table.LastSerial:
		return table.SerialDate(x, false), strings.Contains(header, "dat")
	case len(digits) == len("2006") && !strings.Contains(header, "y") || strings.Contains(header, "day") && len(digits) < len("20060102"):
		return time.Time{}, false
	}
	for _, layout := range []string{"2006", "200601", "20060102"} {
		if t, err := time.Parse(layout, digits); err == nil {
			return t, 1500 < t.Year() && t.Year() < 2200
		}
	}
	return time.Time{}, false
}

// keptDates is the number of a series' last dates that a belief keeps, to know its spacing by.
const keptDates = 64

// Timeline is the end of a series, in each way that its dates may still be read.
type Timeline struct {
	Column   uint32    `yaml:"column"` // a hash of the header
	Readings []reading `yaml:"readings"`
}

// Dated is the column of dates along which a series runs.
type Dated struct{ Column }

// Dates returns the column that the timeline was made from, or else the one with most different dates.
// A date that stands in every row, as that of an export does, is no such column.
func (cs Columns) Dates(earlier Timeline) (dated Dated, ok bool) {
	most := 0
	for _, c := range cs.where(func(c Column) bool { return c.dates != nil }) {
		if earlier.Readings != nil && c.nameHash() == earlier.Column {
			return Dated{c}, true
		}
		if n := countDistinct(c.dates[0].Times); n > most && (n > 1 || c.len() == 1) {
			dated, most = Dated{c}, n
		}
	}
	return dated, most > 0
}

// Sorted returns the rows from the oldest to the newest. Those of one date keep their order, or are
// turned round with the file. ok is false if some have no date.
func (d Dated) Sorted() (rows []int, ok bool) {
	times := d.straightest()
	rows = slicex.Indices(len(times))
	if slices.IsSortedFunc(times, func(a, b int64) int { return cmp.Compare(b, a) }) {
		slices.Reverse(rows)
	}
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
	return rows, !slices.Contains(times, undated)
}

// Reversals returns the rows whose date is before that of the row above.
func (d Dated) Reversals() (rows []int) {
	for _, s := range stepsOf(d.straightest()) {
		if s.length() < 0 {
			rows = append(rows, s.row)
		}
	}
	return rows
}

func (d Dated) straightest() []int64 {
	return slices.MinFunc(d.dates, func(a, b reading) int { return cmp.Compare(travel(a.Times), travel(b.Times)) }).Times
}

// travel is the time that is crossed from row to row, forward or back.
func travel(times []int64) (total float64) {
	for _, s := range stepsOf(times) {
		total += math.Abs(float64(s.length()))
	}
	return total
}

// After returns the first break of each kind in the column, from the end of the timeline on, and the
// timeline with its dates. Where the dates can be read in two ways, the one with fewer breaks holds.
func (d Dated) After(earlier Timeline) (breaks []Break, next Timeline) {
	next.Column = d.nameHash()
	if earlier.Readings == nil {
		earlier.Readings = []reading{{}}
	}
	fewest := math.MaxInt
	for _, old := range earlier.Readings {
		agrees := func(r reading) bool {
			return old.Order == codebook.Unknown || r.Order == codebook.Unknown || r.Order == old.Order
		}
		for _, r := range d.dates {
			if !agrees(r) && slices.ContainsFunc(d.dates, agrees) {
				continue
			}
			times := slices.Concat(old.Times, r.Times)
			found := breaksIn(times, len(old.Times))
			if len(found) < fewest {
				breaks, fewest, next.Readings = firstOfEachKind(found), len(found), nil
			}
			if len(found) == fewest && len(next.Readings) < 2 {
				next.Readings = append(next.Readings, reading{cmp.Or(r.Order, old.Order), times[max(0, len(times)-keptDates):]})
			}
		}
	}
	return breaks, next
}

func firstOfEachKind(breaks []Break) []Break {
	slices.SortStableFunc(breaks, func(a, b Break) int { return cmp.Compare(a.Kind, b.Kind) })
	return slices.CompactFunc(breaks, func(a, b Break) bool { return a.Kind == b.Kind })
}
