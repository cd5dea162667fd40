package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/sys/safedir"
)

func undoCommand(ui *console) *cli.Command {
	// It takes no config, so that a file which serves every command cannot turn an undo into a deletion.
	flags := slices.DeleteFunc(generalFlags(), func(f cli.Flag) bool { return f.Names()[0] == "config" })
	return &cli.Command{
		Name: "undo", Usage: "bring back an earlier belief",
		UsageText: "stanwvo undo DIR [--to STEP | --forget]",
		Description: "Swaps DIR with the belief that it last replaced, so a second undo takes the first one back.\n" +
			"`stanwvo show DIR` lists the others that are kept.\n\nExample:\n  stanwvo undo wells.wvo\n  stanwvo undo wells.wvo --to 3",
		Flags: append(flags,
			&cli.StringFlag{Name: "to", Usage: "go back to this `STEP`, or to a belief by the name that show gives it"},
			&cli.BoolFlag{Name: "forget", Usage: "delete all earlier beliefs for good, and leave DIR as it is", DisableDefaultText: true}),
		Action: ui.action(1, 1, changing(undo)),
	}
}

func undo(in *invocation) error {
	to := in.String("to")
	switch {
	case in.IsSet("to") && to == "":
		return usage(in.Context, "--to is empty, but must be a step")
	case in.IsSet("to") && in.Bool("forget"):
		return usage(in.Context, "--forget deletes all earlier beliefs, so it does not go with --to")
	}
	dir, finish := in.Args().First(), func() {}
	unlock, err := safedir.Lock(in.Context.Context, dir, func() { finish = in.ui.Begin("waiting for another stanwvo to finish with " + dir).Finish })
	finish()
	if err != nil {
		return err
	}
	defer unlock()
	if in.Bool("forget") {
		return forget(in.ui, dir)
	}
	b, err := belief.Undo(dir, to)
	if errors.Is(err, belief.ErrThere) {
		in.ui.remarks(pipeline.Reply{Notes: []string{dir + " is at that step already, so nothing has been changed"}})
		return nil
	}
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
	if !belief.HasDraws(dir) {
		in.ui.say("note", cyan, "its draws were not kept; predict samples them again, and the next update writes new ones")
	}
	in.ui.topic("restored", dir)
	in.ui.topic("in", fmt.Sprintf("%s, in %s", belief.Count(b.Absorbed(), b.RealUnit()), belief.Count(len(b.History), "step")))
	if previous, kept := belief.Previous(dir); kept {
		in.ui.topic("set aside", previous)
		in.ui.topic("to redo", "stanwvo undo "+quoted(dir))
	}
	return nil
}

func forget(ui *console, dir string) error {
	deleted, err := belief.Forget(dir)
	switch {
	case err != nil || ui.quiet:
	case deleted > 0:
		ui.topic("deleted", belief.Count(deleted, "earlier belief"))
	default:
		ui.say("note", cyan, dir+" has no earlier belief beside it, so there is nothing to forget")
	}
	return err
}
