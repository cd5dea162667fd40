package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/safedir"
)

const predictName = "predict"

func predictCommand(ui *console) *cli.Command {
	return &cli.Command{
		Name: predictName, Usage: "predict new rows from a belief",
		UsageText: "stanwvo predict DIR DATA [-o FILE] [--summary] [FLAGS]",
		Description: "Prints posterior predictive draws as Stan CSV. The rows may lack their outcomes; those that they have\n" +
			"get a log predictive density. The belief is not changed.\n\nExample:\n  stanwvo predict wells.wvo new.csv --summary",
		Flags: slices.Concat([]cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, DefaultText: "stdout", Usage: "write the result to `FILE`"},
			&cli.BoolFlag{Name: "summary", DisableDefaultText: true, Usage: "give each row's mean and quantiles, in place of the draws"},
			&cli.StringSliceFlag{Name: "variables", KeepSpace: true, Usage: "give only the outcomes or generated quantities with these `NAMES`"},
			&cli.BoolFlag{Name: "latest", DisableDefaultText: true, Usage: "the file is the belief's latest batch, and not new data"},
			dropMissingFlag(), answerFlag(),
		}, samplerFlags(), generalFlags()),
		Action: ui.action(2, 2, predict),
	}
}

func predict(in *invocation) error {
	opts := in.options()
	q := pipeline.Query{Dir: in.Args().Get(0), Data: in.Args().Get(1), Latest: in.Bool("latest"), Summary: in.Bool("summary")}
	for _, list := range in.StringSlice("variables") {
		for name := range strings.SplitSeq(list, ",") {
			q.Variables = append(q.Variables, strings.TrimSpace(name))
		}
	}
	result, outcome, err := pipeline.Predict(in.Context.Context, q, opts)
	in.ui.remarks(outcome)
	if err != nil {
		return err
	}
	write := result.WriteDraws
	if in.Bool("summary") {
		_, isTerminal := screenOf(in.ui.stdout)
		write = func(w io.Writer) error { return result.WriteSummary(w, isTerminal && opts.Output == "") }
	}
	if opts.Output == "" {
		err = write(in.ui.stdout)
	} else if err = safedir.WriteFile(opts.Output, write); err != nil {
		err = problem.Hint(fmt.Errorf("%s could not be written: %w", opts.Output, err), "name another file with -o")
	}
	if total, rows := result.Density(); err == nil && rows > 0 {
		in.ui.remarks(pipeline.Reply{Notes: []string{fmt.Sprintf("the log predictive density of %s is %.2f, or %.3g for each", belief.Count(rows, "row"), total, total/float64(rows))}})
	}
	return err
}
