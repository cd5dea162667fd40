package main

import (
	"fmt"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// earlierTopic lists the beliefs that are kept beside dir, with the commands that bring them back.
func earlierTopic(dir string, earlier []belief.Earlier) topic {
	var lines []string
	command := "  stanwvo undo " + quoted(dir) + " --to "
	steps := slicex.Filter(earlier, belief.Earlier.IsStep)
	if len(steps) > 0 {
		noun := "step"
		if len(steps) > 1 {
			noun = "steps"
		}
		lines = append(lines, noun+" "+belief.Choices(steps)+" can be brought back", command+steps[0].To)
	}
	for _, e := range earlier {
		if !e.IsStep() {
			lines = append(lines, outline(e), command+e.To)
		}
	}
	return topic{"earlier", lines}
}

func outline(e belief.Earlier) string {
	if e.Steps == 0 {
		return "a belief that cannot be read, in " + e.Path
	}
	text := fmt.Sprintf("%s in %s, written %s", belief.Count(e.Rows, usertext.Printable(e.Unit)), belief.Count(e.Steps, "step"), e.Written.Format("2006-01-02 15:04"))
	if len(e.From) > 0 {
		text += " from " + usertext.List(e.From)
	}
	return text
}
