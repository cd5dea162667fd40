package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
)

// posteriorTable has a row for each element, and counts those that belief.Abridge has left out.
func posteriorTable(variables []belief.Variable, others []string) grid {
	const name, q5, q50, q95 = 0, 3, 4, 5
	g := grid{rows: [][]string{{"variable", "mean", "sd", "5%", "50%", "95%", "rhat", "ess"}}, text: name, optional: [][]int{{q50}, {q5, q95}}}
	for _, v := range variables {
		for _, s := range v.Elements {
			row := []string{belief.Shown(s.Name, s.Label)}
			if s.IsMarked() {
				row[name] += " *"
			}
			for _, x := range []belief.Number{s.Mean, s.SD, s.Q5, s.Q50, s.Q95} {
				row = append(row, toPrecision(float64(x), float64(s.SD)))
			}
			g.rows = append(g.rows, append(row, fmt.Sprintf("%.2f", s.Rhat), fmt.Sprintf("%.0f", s.ESS)))
		}
		switch {
		case len(v.Elements) == 0:
			g.note("%s, which has %s", usertext.Printable(v.Name), belief.Count(v.Omitted, "element"))
		case v.Omitted > 0:
			g.note("and %s of %s", belief.Count(v.Omitted, "more element"), usertext.Printable(v.Name))
		}
	}
	if others != nil {
		g.note("and %s: %s", belief.Count(len(others), "more variable"), usertext.List(others))
	}
	return g
}

// toPrecision spells x with the decimals that give sd three digits.
func toPrecision(x, sd float64) string {
	if !(sd > 1e-6 && sd < 1e9) {
		return strconv.FormatFloat(x, 'g', 6, 64)
	}
	return strconv.FormatFloat(x, 'f', max(0, 2-int(math.Floor(math.Log10(sd)))), 64)
}

// historyTable has the steps that fit into so many lines below its header.
func historyTable(m *belief.Manifest, lines int) grid {
	const command, kept, loss, from = 1, 3, 4, 5
	g := grid{rows: [][]string{{"step", "command", usertext.Printable(belief.Plural(m.RealUnit())) + " in", "kept", "loss (KL)", "from", ""}},
		text: from, optional: [][]int{{kept}, {loss}, {command}}}
	if !slices.ContainsFunc(m.History, func(s belief.Step) bool { return s.From != nil }) {
		g.rows[0][from] = ""
	}
	next := 0
	for _, i := range belief.AbridgeHistory(m.History, lines) {
		if i > next {
			g.note("%s not shown", belief.Count(i-next, "step"))
		}
		step := m.History[i]
		g.rows, next = append(g.rows, []string{strconv.Itoa(i + 1), usertext.Printable(step.Command), strconv.Itoa(step.Rows), strconv.Itoa(step.Kept),
			fmt.Sprintf("%.2g", step.KL), step.Sources(), strings.Join(step.Remarks(), "; ")}), i+1
	}
	return g
}
