package identifiers

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Lengths of time, in seconds.
const hour, day = 60 * 60, 24 * 60 * 60

// Break is a step from one row of a series to the next that is unlike the others.
type Break struct {
	Kind     BreakKind
	Row      int // the later row, counting from 0 in its file
	From, To time.Time
	Usual    time.Duration // the series' step
}

// BreakKind is how the step differs.
type BreakKind int

// The kinds of break.
const (
	Reversal BreakKind = iota
	Repeat
	Gap
	Crowded // the step is far shorter than usual
)

// step leads to a row from the one before.
type step struct {
	row      int
	from, to int64
}

func (s step) length() int64 { return s.to - s.from }

func stepsOf(times []int64) (steps []step) {
	for i := 1; i < len(times); i++ {
		if times[i-1] != undated && times[i] != undated {
			steps = append(steps, step{i, times[i-1], times[i]})
		}
	}
	return steps
}

func utc(seconds int64) time.Time { return time.Unix(seconds, 0).UTC() }

// clock returns the seconds since midnight.
func clock(seconds int64) int64 { return (seconds%day + day) % day }

// spacing is the timetable that a series keeps.
type spacing struct {
	usual int64 // the median step forward
	// longest is the most that chance allows if the rows come at no fixed times, and 0 if they do.
	longest          float64
	repeats          bool    // several rows often share a date
	closed           [7]bool // the days of the week without rows
	earliest, latest int64   // the times of day between which it has rows
}

// breaksIn returns the breaks among some times, of which the first are those of earlier files. Those
// set the spacing, if they are enough.
func breaksIn(times []int64, old int) (breaks []Break) {
	const enough = 4
	model := stepsOf(times[:old])
	if len(forward(model)) < enough {
		model = stepsOf(times)
	}
	sp := spacingOf(model, times)
	for _, s := range stepsOf(times) {
		if kind, broken := sp.judge(s); broken && s.row >= old {
			breaks = append(breaks, Break{kind, s.row - old, utc(s.from), utc(s.to), time.Duration(min(sp.usual, math.MaxInt64/int64(time.Second))) * time.Second})
		}
	}
	return breaks
}

func forward(steps []step) []step {
	return slicex.Filter(steps, func(s step) bool { return s.length() > 0 })
}

func spacingOf(steps []step, times []int64) (sp spacing) {
	ahead := forward(steps)
	still := slicex.Count(steps, func(s step) bool { return s.length() == 0 })
	sp.repeats = still >= max(2, len(steps)/10)
	if len(ahead) == 0 {
		return sp
	}
	waits := slicex.Map(ahead, func(s step) float64 { return float64(s.length()) })
	slices.Sort(waits)
	sp.usual = int64(waits[(len(waits)-1)/2])
	sp.noteTimetable(times)
	kept := slicex.Count(ahead, func(s step) bool {
		_, broken := sp.judge(s)
		return !broken
	})
	// Among a few steps, one gap is already a large share.
	const few = 8
	if 4*kept >= 3*len(ahead) || len(ahead) < few && 2*kept >= len(ahead) {
		return sp
	}
	// The longest of n waits for random events exceeds their mean times log(1000 n) once in 1,000 series.
	// Events that come in bursts wait longer, so a few times the longest usual wait is allowed too.
	others := waits[:max(1, len(waits)-1)]
	sp.longest = max(stat.Mean(others, nil)*math.Log(1000*float64(len(times))), 4*others[len(others)*98/100])
	sp.repeats = true
	return sp
}

// noteTimetable finds the days and hours at which the series has rows. A weekend without rows counts as
// closed at once, and any other day once the others have come twice.
func (sp *spacing) noteTimetable(times []int64) {
	var days [7]int
	seen := map[int64]bool{}
	sp.earliest = day
	for _, t := range times {
		if t == undated {
			continue
		}
		sp.earliest, sp.latest = min(sp.earliest, clock(t)), max(sp.latest, clock(t))
		if midnight := t - clock(t); !seen[midnight] {
			seen[midnight] = true
			days[utc(t).Weekday()]++
		}
	}
	most := slices.Max(days[:])
	for weekday, n := range days {
		weekend := time.Weekday(weekday) == time.Saturday || time.Weekday(weekday) == time.Sunday
		sp.closed[weekday] = 4*n < most && (weekend || most >= 2 && sp.usual >= day/2)
	}
}

func (sp spacing) judge(s step) (kind BreakKind, broken bool) {
	switch length := s.length(); {
	case sp.changesClocks(s):
		return 0, false
	case length < 0:
		return Reversal, true
	case length == 0:
		return Repeat, !sp.repeats
	case sp.longest > 0:
		return Gap, float64(length) > sp.longest
	case 2*length < sp.usual:
		return Crowded, true
	}
	return Gap, 2*s.length() > 3*sp.usual && !sp.rests(s) // months and years differ by less
}

// changesClocks reports whether a step is an hour off, in a night when summer time may begin or end.
func (sp spacing) changesClocks(s step) bool {
	t, off := utc(s.from), s.length()-sp.usual
	return sp.usual <= hour && (off == hour || off == -hour) && t.Weekday() == time.Sunday && t.Hour() <= 3 &&
		slices.Contains([]time.Month{time.March, time.April, time.September, time.October, time.November}, t.Month())
}

// rests reports whether a long step leaves out only nights, closed days and holidays. No calendar of
// holidays fits every country. So a series that rests each week may miss two more days, or a week and a
// half at the turn of the year, and any other may miss only Christmas and New Year's Day.
func (sp spacing) rests(s step) bool {
	const weekly, holidays, yearEnd = 4 * day, 2, 7
	if sp.usual >= weekly || s.length() > 3*7*day {
		return false
	}
	overnight := clock(s.from) >= sp.latest-sp.usual/2 && clock(s.to) <= sp.earliest+sp.usual/2
	if 3*sp.usual < 2*day && !overnight {
		return false
	}
	missed, festive := 0, false
	for t := s.from - clock(s.from) + day; t < s.to-clock(s.to); t += day {
		_, month, date := utc(t).Date()
		switch {
		case month == time.December && 24 <= date && date <= 26, month == time.January && date == 1:
			festive = true
		case !sp.closed[utc(t).Weekday()]:
			missed++
		}
	}
	if !slices.Contains(sp.closed[:], true) {
		return missed == 0
	}
	return missed <= holidays || festive && missed <= yearEnd
}
