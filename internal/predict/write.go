package predict

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/mcmc"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// WriteDraws writes the prediction as one file of Stan CSV, which docs/commands.md describes.
func (r *Prediction) WriteDraws(w io.Writer) error {
	columns := slices.Concat(r.Outcomes, r.Quantities, slicex.Map(r.Scores, func(s Score) Column { return s.Column }))
	file := &csvio.File{Names: []string{"lp__", "accept_stat__", "chain__"}, Rows: make([][]float64, r.Draws),
		Config: map[string]string{"seed": strconv.Itoa(int(r.seed)), "num_warmup": "1"}} // cmdstanpy 1 refuses a warmup of 0
	file.Names = append(file.Names, slicex.Map(columns, func(c Column) string { return c.Name })...)
	for s := range file.Rows {
		file.Rows[s] = append(make([]float64, 0, len(file.Names)), 0, 0, float64(1+s*r.Chains/r.Draws))
		for _, c := range columns {
			file.Rows[s] = append(file.Rows[s], c.Values[s])
		}
	}
	if total, rows := r.Density(); rows > 0 {
		if _, err := fmt.Fprintf(w, "# log_predictive_density = %s\n", number(total)); err != nil {
			return err
		}
	}
	return csvio.Write(w, file)
}

// WriteSummary writes a line of plain CSV for each outcome and generated quantity, in the order of their
// rows. If there are none, it writes one for each row that is scored.
// A brief summary is for people, and rounds each number to about a hundredth of its sd.
func (r *Prediction) WriteSummary(w io.Writer, brief bool) error {
	spell := func(x, sd float64) string {
		if brief && sd > 0 && !math.IsInf(sd, 0) {
			x = scalar.Round(x, 2-int(math.Floor(math.Log10(sd))))
		}
		return number(x)
	}
	densities, first := map[member]float64{}, map[*analysis.RowSet]int{}
	for _, score := range r.Scores {
		densities[score.member] = score.Density
	}
	columns := slices.Concat(r.Outcomes, r.Quantities)
	if len(columns) == 0 {
		for _, score := range r.Scores {
			score.Name, score.summary = "", mcmc.Describe(nil)
			columns = append(columns, score.Column)
		}
	}
	for i, c := range slices.Backward(columns) {
		first[c.set] = i
	}
	all := slicex.FlatMap(columns, func(c Column) []Label { return c.Labels })
	labelled := slicex.Distinct(slicex.Map(all, func(label Label) string { return label.Of }))
	slices.SortStableFunc(columns, func(a, b Column) int { return cmp.Or(first[a.set]-first[b.set], a.row-b.row) })

	lines := [][]string{summaryHeader(labelled, r.Scores != nil)}
	for _, c := range columns {
		labels := make([]string, len(labelled))
		for _, label := range c.Labels {
			labels[slices.Index(labelled, label.Of)] = usertext.Cell(label.Text)
		}
		s := c.summary
		line := slices.Concat([]string{strconv.Itoa(c.Row), draws.Bracketed(c.Name)}, labels)
		for _, x := range []float64{s.Mean, s.Q5, s.Q50, s.Q95} {
			line = append(line, spell(x, s.SD))
		}
		if density, ok := densities[c.member]; ok {
			line = append(line, spell(density, 1))
			delete(densities, c.member) // so that the column adds up
		} else if r.Scores != nil {
			line = append(line, "")
		}
		lines = append(lines, line)
	}
	return csv.NewWriter(w).WriteAll(lines)
}

// summaryHeader names the columns. An index that has the name of another column gets a suffix.
func summaryHeader(labelled []string, scored bool) []string {
	before, after := []string{"row", "variable"}, []string{"mean", "q5", "q50", "q95", "lpd"}
	header := slices.Clone(before)
	for _, name := range labelled {
		if slices.Contains(before, name) || slices.Contains(after, name) {
			name += "_label"
		}
		header = append(header, name)
	}
	if !scored {
		after = after[:len(after)-1]
	}
	return append(header, after...)
}

// number spells a value with every digit, since programs read it, or as nothing if it is NaN. A count or
// a time gets no exponent.
func number(x float64) string {
	switch {
	case math.IsNaN(x):
		return ""
	case math.Abs(x) >= 1 && math.Abs(x) < 1e15:
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}
