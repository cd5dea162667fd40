package main

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/term"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
)

// screen is the space that show has in a terminal.
type screen struct{ width, height int }

var (
	usualScreen    = screen{80, 24} // for a terminal that does not tell its size
	smallestScreen = screen{40, 16} // anything smaller scrolls, since too little would be left
)

const (
	// fewestRows is how many lines of the posterior come before the full text of long warnings.
	fewestRows = 4
	// shortHistory is space for the first step, a gap and the latest step.
	shortHistory = 3
	// historyShare is the part of the free lines, one in so many, that the history may take from the posterior.
	historyShare = 4
)

func screenOf(w io.Writer) (s screen, isTerminal bool) {
	f, isFile := w.(*os.File)
	if !isFile || !term.IsTerminal(int(f.Fd())) {
		return s, false
	}
	width, height, err := term.GetSize(int(f.Fd()))
	if err != nil || width == 0 || height == 0 {
		width, height = usualScreen.width, usualScreen.height
	}
	const prompt = 1 // the shell's next line
	return screen{max(width, smallestScreen.width), max(height, smallestScreen.height) - prompt}, true
}

// below returns what is left of the screen once these warnings have been printed.
func (s screen) below(warnings []string) screen {
	for _, warning := range warnings {
		for line := range strings.Lines("warning: " + warning) {
			s.height -= 1 + len(line)/s.width
		}
	}
	return s
}

func (s screen) paragraph(text string, indent int) []string {
	return wrap(usertext.Printable(strings.ReplaceAll(text, "\n", " ")), s.width-indent)
}

func (s screen) topics(topics ...topic) (lines []string) {
	for _, t := range topics {
		for _, text := range t.lines {
			for _, line := range s.paragraph(text, headingWidth) {
				lines, t.heading = append(lines, fmt.Sprintf("%-*s%s", headingWidth, t.heading, line)), ""
			}
		}
	}
	return lines
}

// cut returns at most n lines, and at least one, and shows where it has left some out.
func (s screen) cut(lines []string, n int) []string {
	n = max(n, 1)
	if len(lines) <= n {
		return lines
	}
	return append(slices.Clone(lines[:n-1]), clipWords(lines[n-1]+" "+ellipsis, s.width))
}

// paragraphs puts a blank line between those parts that have any lines.
func paragraphs(parts ...[]string) (lines []string) {
	for _, part := range parts {
		if len(lines) > 0 && len(part) > 0 {
			lines = append(lines, "")
		}
		lines = append(lines, part...)
	}
	return lines
}

// chosen returns every scalar that was asked for, however many, with what is needed to judge them.
func (s screen) chosen(m *belief.Manifest, posterior []belief.Marginal) []string {
	return paragraphs(s.paragraph(m.Verdict(), 0), posteriorTable([]belief.Variable{{Elements: posterior}}, nil).within(s.width),
		s.topics(marks(posterior), sampler(m), warnings(m)))
}

// overview returns as much of a belief as fits. Whether to trust it comes first, then the posterior,
// then the history, and last how the data were read and which earlier beliefs are kept.
func (s screen) overview(m *belief.Manifest, earlier topic) []string {
	verdict, variables := s.paragraph(m.Verdict(), 0), belief.Variables(m.Posterior)
	if len(m.Posterior)+len(m.History) < s.height {
		whole := paragraphs(verdict, posteriorTable(variables, nil).within(s.width), s.topics(append(allTopics(m, m.Posterior), earlier)...), historyTable(m, len(m.History)).within(s.width))
		if len(whole) <= s.height {
			return whole
		}
	}

	const frame = 3 // two blank lines, and the header of the posterior
	more := s.topics(topic{"more", []string{"--variables NAME, or `| less`"}})
	marked, health := s.topics(marks(m.Posterior)), s.topics(warnings(m), sampler(m))
	space := s.height - frame - len(more)
	text := space - min(fewestRows, len(m.Posterior))
	verdict = s.cut(verdict, text-1-min(len(marked), 1))
	health = s.cut(health, text-len(verdict)-min(len(marked), 1))
	marked = s.cut(marked, min(text-len(verdict)-len(health), space/historyShare))
	space -= len(verdict) + len(health) + len(marked)

	var history []string
	const historyFrame = 2 // a blank line and the header
	if steps := min(len(m.History), max(shortHistory, space/historyShare, space-historyFrame-len(m.Posterior))); space-historyFrame-steps >= min(2*fewestRows, len(m.Posterior)) {
		history = historyTable(m, steps).within(s.width)
		space -= len(history) + 1
	}
	posterior := posteriorTable(belief.Abridge(variables, max(space, 1))).within(s.width)
	var data []string
	space -= len(posterior) - 1
	if space > 0 {
		data = s.cut(s.topics(append(dataTopics(m), earlier)...), space)
	}
	return paragraphs(verdict, posterior, slices.Concat(marked, health, data, more), history)
}
