package codebook

import (
	"bytes"
	"strings"
	"testing"
	"time"
)

func TestReadDates(t *testing.T) {
	const secondOfMarch = "2024-03-02T00:00:00Z"
	for column, want := range map[string]string{ // the first cell in UTC, or a part of the error
		"2024-03-02": secondOfMarch, "2024/3/2": secondOfMarch, "2024.03.02.": secondOfMarch,
		"2 Mar 2024": secondOfMarch, "02-MAR-2024": secondOfMarch, "02mar2024": secondOfMarch, "2024-Mar-02": secondOfMarch,
		"March 2nd, 2024": secondOfMarch, "Mar. 2 2024": secondOfMarch,
		"02/03/2024|13/03/2024": secondOfMarch, "3/2/2024|3/13/2024": secondOfMarch, "2.3.2024|31.3.2024": secondOfMarch,
		"03/03/2024":                   "2024-03-03T00:00:00Z",
		"2024-03-02T10:30:15.5":        "2024-03-02T10:30:15.5Z",
		"3/13/2024 12:05 AM":           "2024-03-13T00:05:00Z",
		"3/13/2024 1:05:00 pm":         "2024-03-13T13:05:00Z",
		"2024-03-02 01:00:00+05:30":    "2024-03-01T19:30:00Z",
		"2024-03-02T23:00:00-0200":     "2024-03-03T01:00:00Z",
		"02/03/2024|2024-03-13":        "could be 2 March or 3 February",
		"02/03/2024|13 Mar 2024":       "ambiguous",
		"13/03/2024|03/14/2024":        `which has the month first, but "13/03/2024" has the day first`,
		"13/03/24":                     "lacks its century",
		"2023-02-29":                   "not a day of the calendar",
		"2024-13-01":                   "not a day of the calendar",
		"2024-03-02 25:00":             "not a date",
		"2 Marks 2024":                 "not a date",
		"2024-03-02|2024-03-02T00:00Z": "time zone",
	} {
		times, _, _, err := ReadDates(bytes.Split([]byte(column), []byte("|")), Unknown)
		if err != nil && !strings.Contains(err.Error(), want) || err == nil && times[0].Format(time.RFC3339Nano) != want {
			t.Errorf("%s gives %v, %v; want %s", column, times, err, want)
		}
	}
}

func TestDaysReachBeyondADuration(t *testing.T) {
	// The Gregorian calendar repeats after 400 years, which are 146,097 days.
	if days := (Codebook{Origin: "1624-03-02"}).Days([]time.Time{time.Date(2024, 3, 2, 12, 0, 0, 0, time.UTC)}); days[0] != 146097.5 {
		t.Errorf("got %v", days)
	}
}
