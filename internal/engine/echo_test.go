package engine

import (
	"fmt"
	"math"
	"testing"
)

// No CmdStan of the tests writes these rows: zeros come from 2.28 and 2.29, and NaN from 2.32 on.
func TestRowsThatThrewBecomeNaN(t *testing.T) {
	points := [][]float64{{1, 2}, {1, 3}, {1, -1}, {1, 4}}
	rows := [][]float64{{0, 3}, {0, 0}, {0, 0}, {7, math.NaN()}}
	blankThrown(points, rows, 1)
	if got := fmt.Sprint(rows); got != "[[0 3] [NaN NaN] [0 0] [NaN NaN]]" {
		t.Error(got)
	}
}

func TestAlign(t *testing.T) {
	for _, c := range []struct {
		name         string
		points, rows [][]float64
		want         string // "" if the pairing is in doubt
	}{
		{"a gap", [][]float64{{1}, {2}, {3}}, [][]float64{{1}, {3}}, "[[1] [NaN] [3]]"},
		{"a repeated point", [][]float64{{1}, {1}, {3}}, [][]float64{{1}, {3}}, "[[1] [NaN] [3]]"},
		{"equal sums", [][]float64{{1, 2}, {2, 1}}, [][]float64{{3}}, ""},
		{"equal sums, told apart by order", [][]float64{{1, 2}, {5, 0}, {2, 1}}, [][]float64{{5}, {3}}, "[[NaN] [5] [3]]"},
		{"no such point", [][]float64{{1}, {2}}, [][]float64{{4}}, ""},
	} {
		aligned, certain := align(c.points, c.rows, 0, 1)
		if certain != (c.want != "") || certain && fmt.Sprint(aligned) != c.want {
			t.Errorf("%s: got %v, %v", c.name, aligned, certain)
		}
	}
}
