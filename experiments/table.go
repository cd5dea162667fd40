package main

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// rowsFile holds a study's part of the table.
const rowsFile = "rows.md"

// row is a line of the table.
type row struct {
	quantity  string
	published string // the paper's figure, if it gives one
	ours      map[method]float64
	failed    map[method]bool // a belief behind the figure failed its check
	baselines []baseline
}

// baseline is the same quantity by some other means.
type baseline struct {
	name  string
	value float64
}

// row returns the line for a quantity, which is added if it is new.
func (l *lab) row(quantity, published string) *row {
	if i := slices.IndexFunc(l.rows, func(r *row) bool { return r.quantity == quantity }); i >= 0 {
		return l.rows[i]
	}
	r := &row{quantity: quantity, published: published, ours: map[method]float64{}, failed: map[method]bool{}}
	l.rows = append(l.rows, r)
	return r
}

// set records a figure, and the beliefs that it rests on.
func (r *row) set(m method, value float64, from ...*formed) {
	r.ours[m], r.failed[m] = value, slices.ContainsFunc(from, func(b *formed) bool { return b.Forced() })
}

func (r *row) compare(name string, value float64) {
	r.baselines = append(r.baselines, baseline{name, value})
}

func markdown(title string, rows []*row) string {
	var out strings.Builder
	for _, r := range rows {
		cells := []string{title, r.quantity, r.published}
		for _, m := range methods {
			cell := ""
			if value, ok := r.ours[m]; ok {
				cell = spell(value)
			}
			if r.failed[m] {
				cell += " †"
			}
			cells = append(cells, cell)
		}
		var others []string
		for _, b := range r.baselines {
			others = append(others, b.name+" "+spell(b.value))
		}
		fmt.Fprintf(&out, "| %s | %s |\n", strings.Join(cells, " | "), strings.Join(others, "; "))
		title = ""
	}
	return out.String()
}

// spell gives a count as it is, and anything else to about the precision that sampling allows.
func spell(x float64) string {
	switch size := math.Abs(x); {
	case size < 1e-12:
		return "0" // but for rounding error
	case math.Abs(x-math.Round(x)) < 1e-9 || size >= 20:
		return fmt.Sprintf("%.0f", x)
	case size >= 0.01:
		return fmt.Sprintf("%.2f", x)
	}
	return strconv.FormatFloat(x, 'g', 1, 64)
}

// joinTable makes one table of the latest run of each study in out.
func joinTable(out string) (string, error) {
	table := "| Study | Quantity | The paper | `--method paper` | Default | For comparison |\n|---|---|---|---|---|---|\n"
	for _, s := range studies {
		rows, err := os.ReadFile(filepath.Join(out, s.name, rowsFile))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return "", err
		}
		table += string(rows)
	}
	if strings.Contains(table, "†") {
		table += "\n† A belief behind this figure failed its check, and was written only because of `--force`.\n"
	}
	return table, nil
}
