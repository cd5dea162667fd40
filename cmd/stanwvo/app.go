package main

import (
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check/question"
)

// newApp describes the commands.
func newApp(ui *console) *cli.App {
	app := &cli.App{
		Name:  "stanwvo",
		Usage: "carry a Stan posterior forward as a few weighted virtual observations",
		UsageText: "stanwvo COMMAND [ARGUMENTS] [FLAGS]\n\n" +
			"stanwvo sync model.stan all.csv      # keeps the belief model.wvo up to date with all the data\n" +
			"stanwvo fit model.stan data.json     # writes the belief model.wvo\n" +
			"stanwvo update model.wvo new.json    # adds a batch, without the old data\n" +
			"stanwvo predict model.wvo rows.csv --summary\n" +
			"stanwvo show model.wvo",
		Description: "Exit codes: 0 done, 1 failed, 2 wrong usage, 3 the check failed.",
		Version:     releaseName(),
		Writer:      ui.stdout, ErrWriter: ui.stderr,
		Commands:                  commands(ui),
		DisableSliceFlagSeparator: true, // a path may have a comma
		ExitErrHandler:            func(*cli.Context, error) {},
		OnUsageError:              badFlag,
		Action:                    func(c *cli.Context) error { return unknownCommand(c, c.Args().First()) },
		CommandNotFound:           func(c *cli.Context, name string) { ui.err = unknownCommand(c, name) },
	}
	for _, command := range app.Commands {
		command.OnUsageError, command.HideHelpCommand = badFlag, true
	}
	return app
}

func commands(ui *console) []*cli.Command {
	common := slices.Concat(samplerFlags(), compressionFlags(), generalFlags(), []cli.Flag{answerFlag(), strictFlag(), forceFlag(), attachFlag(), holdsFlag()})
	return []*cli.Command{{
		Name: "sync", Usage: "make a belief the posterior of a program on all the data as they now stand",
		UsageText:   "stanwvo sync MODEL.stan DATA... [-o DIR] [FLAGS]",
		Description: "Takes any program, and does the least work that is right. Run it again whenever anything has changed.\n\nExample:\n  stanwvo sync wells.stan 2026-*.csv -o wells.wvo",
		Flags:       slices.Concat([]cli.Flag{outputFlag("MODEL.wvo"), pilotFlag(), dropMissingFlag()}, routeFlags(false), common),
		Action:      ui.action(2, -1, changing(synchronise)),
	}, {
		Name: "fit", Usage: "fit a program, compress its data and check the result",
		UsageText:   "stanwvo fit MODEL.stan DATA [-o DIR] [FLAGS]",
		Description: "Writes a belief: a weighted program and its data, which give the same posterior.\n\nExample:\n  stanwvo fit wells.stan wells.json -o wells.wvo",
		Flags:       slices.Concat([]cli.Flag{outputFlag("MODEL.wvo"), drawsFlag(), pilotFlag()}, readingFlags(), common),
		Action:      ui.action(2, -1, changing(fit)),
	}, {
		Name: "update", Usage: "add a batch of data to a belief",
		UsageText:   "stanwvo update DIR DATA [-o DIR2] [FLAGS]",
		Description: "The batch needs only its rows. Other data and the settings carry over from the belief.\n\nExample:\n  stanwvo update wells.wvo march.json --discount 0.9",
		Flags:       slices.Concat([]cli.Flag{outputFlag("replace DIR"), discountFlag(), repeatFlag(), newRowsFlag(), dropMissingFlag(), drawsFlag()}, common),
		Action:      ui.action(2, 2, changing(update)),
	}, {
		Name: "merge", Usage: "combine beliefs formed on separate data",
		UsageText:   "stanwvo merge DIR1 DIR2... -o DIR [FLAGS]",
		Description: "The prior counts once, and the order makes no difference.\n\nExample:\n  stanwvo merge north.wvo south.wvo -o all.wvo",
		Flags:       slices.Concat([]cli.Flag{outputFlag("none; it is required"), repeatFlag()}, common),
		Action:      ui.action(2, -1, changing(merge)),
	}, predictCommand(ui), undoCommand(ui), {
		Name: "show", Usage: "print a belief's posterior, accuracy and history",
		UsageText:   "stanwvo show DIR [--variables A,B] [--json]",
		Description: "In a terminal it prints what fits on the screen, and into a pipe everything.\n\nExample:\n  stanwvo show wells.wvo --variables beta\n  stanwvo show wells.wvo --json | jq .posterior",
		Flags:       append(generalFlags(), showFlags()...),
		Action:      ui.action(1, 1, show),
	}, {
		Name: "draws", Usage: "write a belief's draws, with those of any groups that sleep",
		UsageText:   "stanwvo draws DIR -o DIR2 [--variables A,B]",
		Description: "Writes a file of Stan CSV for each chain.\n\nExample:\n  stanwvo draws shops.wvo --variables 'sigma,a[Harbour]' -o harbour",
		Flags:       append(generalFlags(), showFlags()[0], &cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write the files into the new directory `DIR`"}),
		Action:      ui.action(1, 1, changing(writeDraws)),
	}, {
		Name: "explain", Usage: "tell how a program is understood, without sampling",
		UsageText:   "stanwvo explain MODEL.stan DATA [FLAGS]",
		Description: "Example:\n  stanwvo explain radon.stan radon.json",
		Flags:       slices.Concat(readingFlags(), []cli.Flag{answerFlag()}, samplerFlags(), compressionFlags(), generalFlags()),
		Action:      ui.action(2, 2, explain),
	}, {
		Name: "weights", Usage: "run the solver alone, on a log_lik matrix",
		UsageText:   "stanwvo weights FILE.csv... [FLAGS]",
		Description: "Reads Stan CSV or a plain table, and prints index,weight. It needs no engine.\n\nExample:\n  stanwvo weights chain1.csv chain2.csv --size 50 > weights.csv",
		Flags:       slices.Concat(weightsFlags(), accuracyFlags(), generalFlags(), []cli.Flag{forceFlag()}),
		Action:      ui.action(1, -1, weights),
	}, {
		Name: "setup", Usage: "install an engine",
		UsageText:   "stanwvo setup [embedded|cmdstan] [--from FILE] [--version VERSION]",
		Description: "The embedded engine needs no compiler, and sets itself up on first use.\n\nExample:\n  stanwvo setup cmdstan --version 2.39.0",
		Flags: append(generalFlags(),
			&cli.StringFlag{Name: "from", Usage: "install from the archive `FILE`, with no download"},
			&cli.StringFlag{Name: "version", Usage: "install this `VERSION` of CmdStan, in place of the newest that stanwvo knows"}),
		Action: ui.action(0, 1, changing(setup)),
	}, {
		Name: "completion", Usage: "print a script for shell completion",
		UsageText:   "stanwvo completion bash|zsh|fish",
		Description: "Example:\n  source <(stanwvo completion bash)",
		Action:      ui.action(1, 1, completion),
	}}
}

// action checks the number of arguments, of which most may be -1 for any, and reads the config.
func (ui *console) action(fewest, most int, do func(*invocation) error) cli.ActionFunc {
	return func(c *cli.Context) error {
		if n := c.NArg(); n < fewest || most >= 0 && n > most || slices.Contains(c.Args().Slice(), "") {
			return wrongArguments(c)
		}
		in := &invocation{Context: c, ui: ui, unlisted: setting.Values{}}
		if err := in.checkSettings(); err != nil {
			return usage(c, "--%w", err)
		}
		var err error
		if in.answers, err = question.Parse(c.StringSlice("answer")...); err != nil {
			return usage(c, "--%w", err)
		}
		if err := in.readConfigs(); err != nil {
			return err
		}
		ui.quiet = c.Bool("quiet")
		return do(in)
	}
}

// changing wraps a command that changes files. Its exit code tells whether it has, so a result that
// cannot be printed is only a warning, and a closed pipe does not end it.
func changing(do func(*invocation) error) func(*invocation) error {
	return func(in *invocation) error {
		signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // signal.Ignore would reach the engine too
		err := do(in)
		if err == nil && in.ui.err != nil {
			in.ui.warn("the command succeeded, but its result could not be printed: " + in.ui.err.Error())
			in.ui.err = nil
		}
		return err
	}
}

func wrongArguments(c *cli.Context) error {
	return usage(c, "wrong arguments; usage: %s", c.Command.UsageText)
}
