package main

import (
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/sys/safedir"
)

func undoCommand(ui *console) *cli.Command {
	// It takes no config, so that a file which serves every command cannot turn an undo into a deletion.
	flags := slices.DeleteFunc(generalFlags(), func(f cli.Flag) bool { return f.Names()[0] == "config" })
	return &cli.Command{
		Name: "undo", Usage: "bring back the belief that the last command replaced",
		UsageText: "stanwvo undo DIR [--forget]",
		Description: "Swaps DIR with the copy in .DIR.previous beside it, so a second undo takes the first one back.\n\n" +
			"Example:\n  stanwvo undo wells.wvo",
		Flags:  append(flags, &cli.BoolFlag{Name: "forget", Usage: "delete the copy for good, and leave DIR as it is", DisableDefaultText: true}),
		Action: ui.action(1, 1, undo),
	}
}

func undo(in *invocation) error {
	dir, finish := in.Args().First(), func() {}
	unlock, err := safedir.Lock(in.Context.Context, dir, func() { finish = in.ui.Begin("waiting for another stanwvo to finish with " + dir).Finish })
	if finish(); err != nil {
		return err
	}
	defer unlock()
	if in.Bool("forget") {
		return forget(in.ui, dir)
	}
	b, err := belief.Undo(dir)
	if err != nil {
		return err
	}
	if !b.Passed {
		in.ui.warn(b.Verdict())
	}
	if in.ui.quiet {
		return nil
	}
	in.ui.noteLostDirectory()
	in.ui.topic("restored", dir)
	in.ui.topic("in", fmt.Sprintf("%s, in %s", belief.Count(b.Absorbed(), b.Virtual.Unit), belief.Count(len(b.History), "step")))
	if previous, kept := belief.Previous(dir); kept {
		in.ui.topic("set aside", previous)
		in.ui.topic("to redo", "stanwvo undo "+quoted(dir))
	}
	return nil
}

func forget(ui *console, dir string) error {
	previous, _ := belief.Previous(dir)
	deleted, err := belief.Forget(dir)
	switch {
	case err != nil || ui.quiet:
	case deleted:
		ui.topic("deleted", previous)
	default:
		ui.say("note", cyan, dir+" has no earlier belief beside it, so there is nothing to forget")
	}
	return err
}
