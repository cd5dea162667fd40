package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
	"github.com/xrash/smetrics"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// flagsFirst puts the command first, then its flags, then its arguments, as the parser wants them.
func flagsFirst(app *cli.App, args []string) []string {
	var flags, others []string
	for i := 0; i < len(args); i++ {
		switch arg := args[i]; {
		case arg == "--":
			others, i = append(others, args[i+1:]...), len(args)
		case len(arg) < 2 || arg[0] != '-':
			others = append(others, arg)
		case !takesValue(app, strings.TrimLeft(arg, "-")):
			flags = append(flags, arg)
		case i+1 < len(args):
			flags, i = append(flags, arg, args[i+1]), i+1
		default: // left last, so that the parser reports the missing value
			return slices.Concat(others[:min(1, len(others))], flags, []string{arg})
		}
	}
	switch {
	case len(others) == 0:
		return flags
	case slices.Contains(flags, "--help") || slices.Contains(flags, "-h"):
		return []string{others[0], "--help"}
	}
	return slices.Concat(others[:1], flags, []string{"--"}, others[1:])
}

// allFlags returns the flags of every command.
func allFlags(app *cli.App) []cli.Flag {
	return slicex.FlatMap(app.Commands, func(c *cli.Command) []cli.Flag { return c.Flags })
}

func takesValue(app *cli.App, name string) bool {
	return slices.ContainsFunc(allFlags(app), func(f cli.Flag) bool {
		return slices.Contains(f.Names(), name) && f.(cli.DocGenerationFlag).TakesValue()
	})
}

func flagNames(flags []cli.Flag) []string {
	return slicex.Map(flags, func(f cli.Flag) string { return f.Names()[0] })
}

// resembles reports whether a word may be a slip for a known one, or a part of it.
func resembles(word, known string) bool {
	word = strings.ReplaceAll(strings.ToLower(word), "_", "-")
	return strings.Contains(known, word) || strings.Contains(word, known) || smetrics.WagnerFischer(word, known, 1, 1, 1) <= max(2, len(known)/3)
}

func badFlag(c *cli.Context, err error, _ bool) error {
	name, unknown := strings.CutPrefix(err.Error(), "flag provided but not defined: -")
	if !unknown {
		return usage(c, "%s", strings.Replace(err.Error(), " -", " --", 1))
	}
	hint := "see `" + c.Command.HelpName + " --help`"
	near := nearest(name, flagNames(c.Command.Flags))
	switch {
	case slices.ContainsFunc([]string{"cores", "threads", "parallel", "jobs"}, func(word string) bool { return strings.Contains(name, word) }):
		hint = "stanwvo uses every core; set GOMAXPROCS in the environment to use fewer"
	case slices.Contains(flagNames(allFlags(c.App)), name):
		hint = "it belongs to another command; " + hint
	case resembles(name, near):
		hint = "the nearest is --" + near + "; " + hint
	}
	return usageError{problem.Hint(fmt.Errorf("%s has no flag --%s", c.Command.Name, name), "%s", hint)}
}

func unknownCommand(c *cli.Context, name string) error {
	var names []string
	for _, command := range c.App.Commands {
		names = append(names, command.Name)
	}
	if name == "" {
		return usage(c, "give a command: %s", strings.Join(names, ", "))
	}
	return usageError{problem.Hint(fmt.Errorf("there is no command %q", name),
		"the nearest is %s; see `stanwvo --help`", nearest(name, names))}
}

// nearestFirst returns the names in the order of how many edits they are from word.
func nearestFirst(word string, names []string) []string {
	edits := make(map[string]int, len(names))
	for _, name := range names {
		edits[name] = smetrics.WagnerFischer(strings.ToLower(word), strings.ToLower(name), 1, 1, 2)
	}
	return slices.SortedStableFunc(slices.Values(names), func(a, b string) int { return cmp.Compare(edits[a], edits[b]) })
}

func nearest(word string, known []string) string { return nearestFirst(word, known)[0] }
