package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rivo/uniseg"
)

// Widths here are in a terminal's cells, of which a Chinese character takes two and an accent none.

const (
	gutter   = 2 // between columns
	ellipsis = "..."
	// shortestText is the width to which a column of names is cut before columns of figures are given up.
	shortestText = 20
	// leastText is the width to which it is cut when there are none left to give up.
	leastText = 9
)

// grid is a table of printable text. A row of one cell is a note, which runs across the columns.
type grid struct {
	rows     [][]string // the header first
	text     int        // the column whose cells may be shortened
	optional [][]int    // the columns that may be left out, in the order in which to do so
}

func (g *grid) note(format string, args ...any) {
	g.rows = append(g.rows, []string{ellipsis + " " + fmt.Sprintf(format, args...)})
}

// widths returns the width of each column.
func (g grid) widths() []int {
	widths := make([]int, len(g.rows[0]))
	for _, row := range g.rows {
		for j, cell := range row {
			if len(row) > 1 {
				widths[j] = max(widths[j], uniseg.StringWidth(cell))
			}
		}
	}
	return widths
}

// lines returns the whole table.
func (g grid) lines() []string { return g.layOut(g.widths()) }

// within returns the table with a line for each row, none of them wider than width.
func (g grid) within(width int) []string {
	widths := g.widths()
	excess := func() int {
		total := -gutter
		for _, w := range widths {
			total += w + gutter*min(w, 1)
		}
		return max(0, total-width)
	}
	for _, columns := range g.optional {
		if excess() > max(0, widths[g.text]-shortestText) {
			for _, j := range columns {
				widths[j] = 0
			}
		}
	}
	widths[g.text] = max(widths[g.text]-excess(), min(widths[g.text], leastText))
	lines := g.layOut(widths)
	for i, line := range lines {
		lines[i] = clipWords(line, width)
	}
	return lines
}

// layOut leaves out the columns of width 0.
func (g grid) layOut(widths []int) (lines []string) {
	for _, row := range g.rows {
		if len(row) == 1 {
			lines = append(lines, row[0])
			continue
		}
		var line strings.Builder
		for j, cell := range row {
			if widths[j] > 0 {
				cell = shorten(cell, widths[j])
				line.WriteString(cell + strings.Repeat(" ", max(0, widths[j]-uniseg.StringWidth(cell))+gutter))
			}
		}
		lines = append(lines, strings.TrimRight(line.String(), " "))
	}
	return lines
}

// characters splits text into what a reader takes for single characters.
func characters(text string) (all []string) {
	for g := uniseg.NewGraphemes(text); g.Next(); {
		all = append(all, g.Str())
	}
	return all
}

// fitting returns how many of the first characters fit into a width.
func fitting(characters []string, width int) int {
	for i, c := range characters {
		if width -= uniseg.StringWidth(c); width < 0 {
			return i
		}
	}
	return len(characters)
}

// shorten cuts the middle out of a name that is too wide, since names often differ only at their ends.
func shorten(name string, width int) string {
	if uniseg.StringWidth(name) <= width {
		return name
	}
	all, space := characters(name), width-len(ellipsis)
	backward := slices.Clone(all)
	slices.Reverse(backward)
	return strings.Join(all[:fitting(all, space-space/2)], "") + ellipsis + strings.Join(all[len(all)-fitting(backward, space/2):], "")
}

// clipWords cuts the end off a line that is too wide. It cuts between words, so that no part of a
// number is taken for the whole.
func clipWords(line string, width int) string {
	if uniseg.StringWidth(line) <= width {
		return line
	}
	all := characters(line)
	head := strings.Join(all[:fitting(all, width-len(ellipsis))], "")
	return head[:strings.LastIndex(head, " ")+1] + ellipsis
}

// wrap breaks printable text into lines: between words, and inside those that are wider than a line.
func wrap(text string, width int) (lines []string) {
	line := ""
	for _, word := range strings.Fields(text) {
		if line != "" && uniseg.StringWidth(line+" "+word) <= width {
			line += " " + word
			continue
		}
		if line != "" {
			lines = append(lines, line)
		}
		rest := characters(word)
		for n := max(1, fitting(rest, width)); n < len(rest); n = max(1, fitting(rest, width)) {
			lines, rest = append(lines, strings.Join(rest[:n], "")), rest[n:]
		}
		line = strings.Join(rest, "")
	}
	return append(lines, line)
}
