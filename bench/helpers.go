package main

import (
	"context"
	"flag"
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// helpers are the jobs for which this program starts itself again, so that they are measured as
// the commands are.
var helpers = map[string]func(context.Context, []string) error{"sample-alone": sampleAlone, "read-alone": readAlone, "read-data": readData}

// sampleAlone is what a fit is measured against: it reads a program and its data, samples with
// the defaults of `stanwvo fit`, and writes the draws to a directory.
func sampleAlone(ctx context.Context, args []string) error {
	settings, flags := setting.Defaults(), flag.NewFlagSet("sample", flag.ContinueOnError)
	kind, from := flags.String("engine", "", ""), flags.String("from", "", "")
	flags.IntVar(&settings.Chains, "chains", settings.Chains, "")
	flags.IntVar(&settings.IterSampling, "iter-sampling", settings.IterSampling, "")
	flags.IntVar(&settings.IterWarmup, "iter-warmup", settings.IterWarmup, "")
	if err := flags.Parse(args); err != nil {
		return err
	}
	program, data, err := oracle.Load(flags.Arg(0), flags.Arg(1))
	if err != nil {
		return err
	}
	e, err := engine.Open(ctx, engine.Options{Kind: *kind})
	if err != nil {
		return err
	}
	defer e.Close()
	model, err := e.Compile(ctx, program.Name, program.Src)
	if err != nil {
		return err
	}
	opts := engine.SampleOptions{Chains: settings.Chains, Warmup: settings.IterWarmup,
		Samples: settings.IterSampling, Seed: uint32(settings.Seed)}
	if *from != "" {
		if err := startFrom(*from, flow.Resolve(program), data, &opts); err != nil {
			return err
		}
	}
	chains, err := model.Sample(ctx, data, opts)
	if err != nil {
		return err
	}
	return oracle.WriteChains(ctx, flags.Arg(2), chains)
}

// startFrom makes a run the best refit that an expert would make: it starts at a belief's draws with its metric, and
// warms up too briefly for Stan to adapt anything but the step size. Where those do not fit, it has a short warmup.
func startFrom(dir string, program *flow.Program, data standata.Data, opts *engine.SampleOptions) error {
	const stepOnly = 19
	b, err := belief.Read(dir)
	if err != nil {
		return err
	}
	opts.Inits, opts.Warmup = space.Grow(program, data, b.Starts.Table()).Points(), sample.WarmWarmup
	parameters := flow.Names(program.Globals(syntax.Parameters))
	kept := slicex.Distinct(slicex.Map(b.Starts.Columns, draws.Variable))
	if metric := space.GrowMetric(program, data, parameters, b.Starts.Columns, b.Starts.InvMetric); metric != nil && slices.Equal(kept, parameters) {
		opts.Warmup, opts.Tunings = stepOnly, []engine.Tuning{{StepSize: b.Starts.StepSize, InvMetric: metric}}
	}
	return nil
}

// readAlone reads the columns of one variable from a Stan CSV file, and prints the table's shape.
func readAlone(_ context.Context, args []string) error {
	file, err := csvio.ReadFile(args[0], func(column string) bool { return draws.Variable(column) == args[1] })
	if err == nil {
		fmt.Println(len(file.Rows), len(file.Names))
	}
	return err
}

// readData reads the data of a program, and does nothing with them.
func readData(_ context.Context, args []string) error {
	_, _, err := oracle.Load(args[0], args[1])
	return err
}
