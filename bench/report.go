package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// report collects results, and prints them as Markdown.
type report struct {
	setting                        string // the hardware and the engine
	current                        string // the name of the running case
	updates, speed, wide, accuracy [][]string
	remarks                        []string
	misses                         []string
}

// comparison is a row of the table of speed.
type comparison struct {
	work, against  string
	ours, theirs   cost
	result, target string
	holds          bool
}

func (r *report) add(c comparison) {
	r.speed = append(r.speed, []string{"`" + r.current + "`", c.work, c.ours.String(), c.against, c.theirs.String(),
		"**" + c.result + "**", c.target, r.verdict(c.holds)})
}

// verdict notes a target that is missed, and returns the word for the table.
func (r *report) verdict(holds bool) string {
	if holds {
		return "yes"
	}
	r.misses = append(r.misses, r.current)
	return "**no**"
}

func (r *report) missed() error {
	if len(r.misses) == 0 {
		return nil
	}
	return fmt.Errorf("a target is missed in: %s", strings.Join(slices.Compact(r.misses), ", "))
}

func (r *report) String() string {
	return r.setting + "\n" +
		table(r.updates, "Case", "Work", "Update", "Refit", "Times as fast", "Target", "Expert's refit", "Times as fast", "ESS, and the refit's", "ms for each, and the refit's", "Met") +
		strings.Join(r.remarks, "") +
		table(r.speed, "Case", "Work", "Takes", "Against", "Takes", "Result", "Target", "Met") +
		table(r.wide, "Case", "Model and data", "Virtual rows", "Real rows that wait", "KL", "KL of Laplace", "Target", "Met, and better than Laplace") +
		table(r.accuracy, "Model", "Rows kept", "stanwvo", "Orthogonal pursuit", "The paper's random rows", "Uniform subsample", "Best or level")
}

func table(rows [][]string, header ...string) string {
	if len(rows) == 0 {
		return ""
	}
	line := func(cells []string) string { return "| " + strings.Join(cells, " | ") + " |\n" }
	text := "\n" + line(header) + strings.Repeat("|---", len(header)) + "|\n"
	for _, row := range rows {
		text += line(row)
	}
	return text
}

// figure spells a time or a ratio with three digits or so.
func figure(x float64) string {
	return strconv.FormatFloat(x, 'f', min(2, max(0, 2-int(math.Log10(max(x, 1))))), 64)
}

// nats spells a KL divergence with two digits.
func nats(kl float64) string {
	switch {
	case kl < 1e-10:
		return "< 1e-10"
	case kl < 1e-3:
		return strings.Replace(fmt.Sprintf("%.1e", kl), "e-0", "e-", 1)
	case kl >= 10:
		return fmt.Sprintf("%.0f", kl)
	}
	return fmt.Sprintf("%#.2g", kl)
}

func faster(work, against string, ours, theirs cost, target float64) comparison {
	ratio := theirs.cpu / ours.cpu
	return comparison{work, against, ours, theirs, figure(ratio) + " times as fast", fmt.Sprintf("%g or more", target), ratio >= target}
}

// A first fit may take fitTimes as long as plain sampling, and spare seconds more.
const fitTimes, spare = 1.3, 0.5

func firstFit(work string, ours, theirs cost) comparison {
	return comparison{work, samplingAlone, ours, theirs, figure(ours.cpu/theirs.cpu) + " times as long",
		fmt.Sprintf("%g, and %g s", fitTimes, spare), ours.cpu <= fitTimes*theirs.cpu+spare}
}

// and adds a second condition.
func (c comparison) and(result, target string, holds bool) comparison {
	c.result, c.target, c.holds = c.result+", "+result, c.target+", "+target, c.holds && holds
	return c
}
