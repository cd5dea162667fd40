package codebook

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Order tells how a column writes a date such as 01/02/2025.
type Order string

// The orders. A column of dates such as 2025-02-01 or 1 Feb 2025 needs none.
const (
	Unknown    Order = ""
	DayFirst   Order = "day first"
	MonthFirst Order = "month first"
)

const hintISO = "write dates with the year first, as 2025-01-31"

// ReadDates reads a column of dates, which may have times of day. The column itself must show
// whether the day or the month comes first, unless earlier ones have. It returns the order to
// remember. An error comes with the position of its cell, and continues the words "x is ...".
func ReadDates(cells [][]byte, earlier Order) (times []time.Time, order Order, bad int, err error) {
	parsed, dates := map[string]*date{}, make([]*date, len(cells))
	proof, doubtful := 0, -1
	for i, cell := range cells {
		d := parsed[string(cell)]
		if d == nil {
			d, err = parseDate(usertext.Clean(cell))
		}
		dates[i], parsed[string(cell)] = d, d
		switch {
		case err != nil:
			return nil, Unknown, i, problem.Hint(err, hintISO)
		case d.zoned != dates[0].zoned:
			return nil, Unknown, i, problem.Hint(fmt.Errorf("but only one of it and %q has a time zone", cells[0]), "give every time its zone, or none")
		case d.proves != Unknown && order == Unknown:
			order, proof = d.proves, i
		case d.proves != Unknown && d.proves != order:
			return nil, Unknown, i, problem.Hint(fmt.Errorf("which has the %s, but %q has the %s", d.proves, cells[proof], order), hintISO)
		case doubtful < 0 && !d.dayFirst.Equal(d.monthFirst):
			doubtful = i
		}
	}
	order = cmp.Or(order, earlier)
	if order == Unknown && doubtful >= 0 {
		return nil, Unknown, doubtful, problem.Hint(fmt.Errorf("which is ambiguous: it could be %s or %s, and no other date in the column tells",
			dates[doubtful].dayFirst.Format("2 January"), dates[doubtful].monthFirst.Format("2 January")), hintISO)
	}
	if order == MonthFirst {
		return slicex.Map(dates, func(d *date) time.Time { return d.monthFirst }), order, 0, nil
	}
	return slicex.Map(dates, func(d *date) time.Time { return d.dayFirst }), order, 0, nil
}

// LooksLikeDate reports whether a cell has the form of a date, though perhaps not of a valid one.
func LooksLikeDate(cell []byte) bool {
	_, err := parseDate(usertext.Clean(cell))
	return !errors.Is(err, errNoDate)
}

// Days returns the days, with their fractions, from the origin to each time. The codebook must have
// an origin; see [Codebook.StartAt].
func (c Codebook) Days(times []time.Time) []float64 {
	const secondsPerDay = 24 * 60 * 60
	origin, _ := time.Parse(time.DateOnly, c.Origin) // Check has passed it
	return slicex.Map(times, func(t time.Time) float64 {
		return (float64(t.Unix()-origin.Unix()) + float64(t.Nanosecond())/1e9) / secondsPerDay
	})
}

// StartAt makes the day of t the origin, unless there is one already.
func (c *Codebook) StartAt(t time.Time) { c.Origin = cmp.Or(c.Origin, t.UTC().Format(time.DateOnly)) }

// SetDates records that a field holds dates.
func (c *Codebook) SetDates(field string, order Order) {
	if c.Dates == nil {
		c.Dates = map[string]Order{}
	}
	c.Dates[field] = order
}

// date is the two ways to read a cell, which are the same unless it is ambiguous.
type date struct {
	dayFirst, monthFirst time.Time
	proves               Order // set if only one way gives a date
	zoned                bool
}

var (
	errNoDate = errors.New("which is not a date")

	// Three numbers or words, and what follows them.
	dateForms = []*regexp.Regexp{
		regexp.MustCompile(`^(\d{1,4})[-/.] ?(\d{1,2})[-/.] ?(\d{1,4})\.?($|[T ,].*)`),
		regexp.MustCompile(`^(\d{1,4})(?:st|nd|rd|th)?[-/. ]*([A-Za-z]{3,9})[-/., ]*(\d{1,4})($|[T ,].*)`),
		regexp.MustCompile(`^([A-Za-z]{3,9})[-/. ]+(\d{1,2})(?:st|nd|rd|th)?[-/., ]+(\d{2,4})($|[T ,].*)`),
	}
	// The layouts of package time know no other names for UTC, nor spaces within a time.
	plainClock = strings.NewReplacer("UTC", "Z", "GMT", "Z", " ", "")
)

func parseDate(text string) (*date, error) {
	var parts []string
	for _, form := range dateForms {
		if parts == nil {
			parts = form.FindStringSubmatch(text)
		}
	}
	if parts == nil {
		return nil, errNoDate
	}
	year, a, b := parts[3], parts[1], parts[2]
	yearFirst := len(a) == 4 && isDigits(a)
	if yearFirst {
		year, a, b = parts[1], parts[2], parts[3]
	}
	clock, zoned, ok := parseClock(parts[4])
	switch {
	case !ok || len(year) != 4 && len(year) != 2 || monthOf(a) == "" || monthOf(b) == "":
		return nil, errNoDate
	case len(year) == 2:
		return nil, errors.New("whose year lacks its century")
	}
	dayFirst, dayFirstOK := calendar(year, b, a)
	monthFirst, monthFirstOK := calendar(year, a, b)
	dayFirstOK = dayFirstOK && !yearFirst
	d := &date{dayFirst: dayFirst.Add(clock), monthFirst: monthFirst.Add(clock), zoned: zoned}
	switch {
	case !dayFirstOK && !monthFirstOK:
		return nil, errors.New("which is not a day of the calendar")
	case !monthFirstOK:
		d.monthFirst, d.proves = d.dayFirst, DayFirst
	case !dayFirstOK:
		d.dayFirst, d.proves = d.monthFirst, MonthFirst
	}
	if yearFirst || !isDigits(a+b) {
		d.proves = Unknown
	}
	return d, nil
}

func isDigits(text string) bool { return strings.Trim(text, "0123456789") == "" }

// monthOf returns the digits of a month, given those or the start of its English name, or "".
func monthOf(text string) string {
	for m := time.January; m <= time.December; m++ {
		if strings.HasPrefix(strings.ToLower(m.String()), strings.ToLower(text)) {
			return strconv.Itoa(int(m))
		}
	}
	return digits.FindString(text)
}

// calendar returns midnight of a day, and whether there is such a day.
func calendar(year, month, day string) (time.Time, bool) {
	t, err := time.Parse("2006 1 2", year+" "+monthOf(month)+" "+day)
	return t, err == nil
}

// parseClock returns the time since midnight, in UTC if the text has a zone. No text is midnight.
func parseClock(text string) (clock time.Duration, zoned, ok bool) {
	plain := plainClock.Replace(strings.ToUpper(strings.TrimLeft(text, "T ,")))
	for _, zone := range []string{"", "Z07:00", "Z0700", "Z07"} {
		for _, layout := range []string{"15:04:05", "15:04", "3:04:05PM", "3:04PM"} {
			if t, err := time.Parse(layout+zone, plain); err == nil {
				return t.Sub(time.Date(0, time.January, 1, 0, 0, 0, 0, time.UTC)), zone != "", true
			}
		}
	}
	return 0, false, text == ""
}
