package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rivo/uniseg"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// manifest has a vector with awkward labels, then some scalars, and a history.
func manifest(elements, scalars, steps, warnings int) *belief.Manifest {
	m := &belief.Manifest{Route: "rows", Passed: true, Virtual: belief.Virtual{Unit: "row", Count: 30}}
	labels := []string{"北京市海淀区中关村南大街五号院", "\x1b[2J\u202e\n\tgone", strings.Repeat("long, ", 30), "e\u0301"}
	for j := range elements {
		m.Posterior = append(m.Posterior, belief.Marginal{Name: fmt.Sprintf("a[%d]", j+1), Label: fmt.Sprintf("a[%s %d]", labels[j%len(labels)], j), Mean: -1234.5, SD: 0.01})
	}
	for j := range scalars {
		m.Posterior = append(m.Posterior, belief.Marginal{Name: fmt.Sprint("s", j), SD: 1, Held: []string{"mean(x)"}})
	}
	for i := range steps {
		m.History = append(m.History, belief.Step{Command: "update", From: []string{labels[i%len(labels)]}, Rows: 100_000, Forced: i == 3, Discount: 0.9})
	}
	m.Warnings = slices.Repeat([]string{strings.Join(labels, " ")}, warnings)
	return m
}

func TestTheOverviewFitsAnyScreen(t *testing.T) {
	for _, s := range []screen{{40, 15}, {61, 19}, {80, 23}, {132, 49}} {
		for _, size := range [][4]int{{0, 1, 1, 0}, {3, 2, 2, 0}, {9, 1, 7, 1}, {500, 3, 200, 0}, {500, 60, 200, 5}, {1, 1, 200, 0}} {
			lines := s.overview(manifest(size[0], size[1], size[2], size[3]), earlierTopic("b", make([]belief.Earlier, size[2]-1)))
			text := strings.Join(lines, "\n")
			if strings.Count(text, "\n") >= s.height || slices.ContainsFunc(lines, func(line string) bool { return uniseg.StringWidth(line) > s.width }) {
				t.Errorf("%v does not fit %v:\n%s", size, s, text)
			}
			if !strings.HasPrefix(text, "The check passed") || !strings.Contains(text, "\ns0 * ") || strings.Contains(text, "\nwarning ") != (size[3] > 0) || strings.ContainsAny(text, "\x1b\u202e\t") {
				t.Errorf("%v on %v lacks the verdict, a scalar or a warning, or has raw text:\n%s", size, s, text)
			}
		}
	}
}

func TestColumnsAlignByTheirWidthOnScreen(t *testing.T) {
	g := grid{rows: [][]string{{"name", "x", "y"}, {"北京市海淀区中关村南大街五号院", "1", "10"}, {"e\u0301", "22", "20"}}, optional: [][]int{{2}}}
	want := []string{"name               x", "北京市...五号院    1", "e\u0301                  22"}
	if got := g.within(21); !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestChoose(t *testing.T) {
	posterior := []belief.Marginal{{Name: "a[1]", Label: "a[Harbour]"}, {Name: "a[2]", Label: "a[x], y]"}, {Name: "a[3]", Label: "a[\x1b]"},
		{Name: "L[1,2]"}, {Name: "L[2,2]"}, {Name: "z.real"}, {Name: "sigma"}, {Name: "sigma_a"}}
	for list, want := range map[string]string{
		"sigma,a":            "sigma a[1] a[2] a[3]",
		"L[1, 2], z":         "L[1,2] z.real",
		"a[2],a":             "a[2] a[1] a[3]",
		"a[x], y],L[2,2]":    "a[2] L[2,2]",
		`a[\x1b],a[Harbour]`: "a[3] a[1]",
		"a,Sigam":            `the posterior has no variable "Sigam": it has sigma, sigma_a, `,
		"a[Harbor]":          `a has no element "a[Harbor]": it has a[Harbour], `,
		"L[3,2],a":           `L has no element "L[3,2]"`,
		"":                   `the posterior has no variable ""`,
	} {
		chosen, err := choose(posterior, []string{list})
		var names []string
		for _, s := range chosen {
			names = append(names, s.Name)
		}
		if got := strings.Join(names, " "); err == nil && got != want || err != nil && !strings.HasPrefix(err.Error()+": "+problem.HintOf(err), want) {
			t.Errorf("%q gives %q, %v, %s; want %q", list, got, err, problem.HintOf(err), want)
		}
	}
}
