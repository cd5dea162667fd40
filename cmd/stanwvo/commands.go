package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/wvo"
)

func fit(in *invocation) error {
	opts := in.options()
	source, draws, err := in.source()
	if err != nil {
		return err
	}
	opts.Draws = draws
	opts.Output = cmp.Or(opts.Output, beliefOf(source.Program))
	outcome, err := pipeline.Fit(in.Context.Context, source, opts)
	return in.ui.conclude(opts.Output, outcome, err)
}

func synchronise(in *invocation) error {
	opts := in.options()
	source := pipeline.Source{Program: in.Args().First(), Data: in.Args().Get(1), More: in.Args().Slice()[2:], Rows: in.rows, Pilot: in.Int("pilot")}
	opts.Output = cmp.Or(opts.Output, beliefOf(source.Program))
	outcome, err := pipeline.Sync(in.Context.Context, source, opts)
	return in.ui.conclude(opts.Output, outcome, err)
}

// beliefOf returns the name that a program's belief has by default.
func beliefOf(program string) string {
	name := filepath.Base(program)
	return strings.TrimSuffix(name, filepath.Ext(name)) + ".wvo"
}

func update(in *invocation) error {
	opts, dir := in.options(), in.Args().Get(0)
	opts.Draws = in.StringSlice("draws")
	outcome, err := pipeline.Update(in.Context.Context, dir, in.Args().Get(1), in.Float64("discount"), opts)
	return in.ui.conclude(cmp.Or(opts.Output, dir), outcome, err)
}

func merge(in *invocation) error {
	opts := in.options()
	if opts.Output == "" {
		return usage(in.Context, "merge needs -o DIR, to say where the result goes")
	}
	outcome, err := pipeline.Merge(in.Context.Context, in.Args().Slice(), opts)
	return in.ui.conclude(opts.Output, outcome, err)
}

func writeDraws(in *invocation) error {
	opts := in.options()
	if opts.Output == "" {
		return usage(in.Context, "draws needs -o DIR, to say where the files go")
	}
	outcome, err := pipeline.Draws(in.Context.Context, in.Args().First(), in.choice(), opts)
	in.ui.remarks(outcome)
	return err
}

func explain(in *invocation) error {
	source, _, err := in.source()
	if err != nil {
		return err
	}
	findings, outcome, err := pipeline.Explain(in.Context.Context, source, in.options())
	for _, finding := range findings {
		in.ui.topic(finding.Topic, finding.Lines...)
	}
	in.ui.remarks(outcome)
	return err
}

func weights(in *invocation) error {
	variable, maxKL := in.String("variable"), in.Float64("max-kl")
	w, err := pipeline.Weights(in.Context.Context, in.Args().Slice(), variable, cmp.Or(in.String("candidate-variable"), variable),
		wvo.Options{Size: in.Int("size"), Tolerance: in.Float64("tolerance")}, maxKL)
	if err != nil {
		return err
	}
	in.ui.remarks(pipeline.Reply{Warnings: w.Warnings})
	in.ui.status("%s → %d; KL %.2g on %d held-out draws (%s)", belief.Count(w.Observations, "observation"), len(w.Index), w.KL, w.HeldOut, w.Status)
	if !(w.KL <= maxKL) {
		tooLarge := check.Failure{Problem: fmt.Sprintf("the held-out KL is %.2g, above the limit of %g", w.KL, maxKL),
			Remedy: "raise --size, or give more draws or candidates"}
		// Whoever fixes the size, and sets no limit, has asked for the best at that size.
		if !in.Bool("force") && (in.IsSet("max-kl") || in.Int("size") == 0) {
			return &pipeline.CheckError{Failures: []check.Failure{tooLarge}}
		}
		in.ui.warn(tooLarge.Problem + ", so these weights give another posterior; " + tooLarge.Remedy)
	}
	var table strings.Builder
	table.WriteString("index,weight\n")
	for k, i := range w.Index {
		table.WriteString(strconv.Itoa(i+1) + "," + strconv.FormatFloat(w.Weight[k], 'g', -1, 64) + "\n")
	}
	in.ui.print("%s", table.String())
	return nil
}

func setup(in *invocation) error {
	kind := cmp.Or(in.Args().First(), in.String("engine"))
	if kind != "auto" && kind != "embedded" && kind != "cmdstan" {
		return usage(in.Context, "there is no engine %q; choose embedded or cmdstan", kind)
	}
	description, err := engine.Setup(in.Context.Context, engine.Options{Kind: kind, Note: in.ui.warn},
		engine.Origin{Archive: in.String("from"), Version: in.String("version")})
	if err == nil && !in.ui.quiet {
		in.ui.print("ready: %s\n", description)
	}
	return err
}
