package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/route/routes"
)

// invocation is one command with its flags, and what its config adds to them.
type invocation struct {
	*cli.Context
	ui              *console
	rows            [][]string
	unlisted        setting.Values // the routes' options that only a config can give
	constants       *datafile.File
	columns, levels map[string][]string
	answers         question.Answers
}

// adjust sets the settings whose flags were given.
func (in *invocation) adjust(s *setting.Settings) {
	for name, field := range map[string]any{
		"chains": &s.Chains, "iter-warmup": &s.IterWarmup, "iter-sampling": &s.IterSampling, "adapt-delta": &s.AdaptDelta,
		"max-treedepth": &s.MaxTreedepth, "metric": &s.Metric, "seed": &s.Seed, "size": &s.Size, "tolerance": &s.Tolerance,
		"max-kl": &s.MaxKL, "compress": &s.Compress, "method": &s.Method, "candidates": &s.Candidates,
	} {
		if !in.IsSet(name) {
			continue
		}
		switch field := field.(type) {
		case *int:
			*field = in.Int(name)
		case *float64:
			*field = in.Float64(name)
		case *string:
			*field = in.String(name)
		}
	}
	for name, value := range in.routeOptions(true) {
		*s = s.With(name, value)
	}
}

// checkSettings returns an error that begins with the name of a flag whose value is out of range.
func (in *invocation) checkSettings() error {
	if e := in.String("engine"); in.IsSet("engine") && !slices.Contains([]string{"auto", "cmdstan", "embedded"}, e) {
		return fmt.Errorf("engine is %q, but must be one of auto, cmdstan, embedded", e)
	}
	if d := in.Float64("discount"); in.IsSet("discount") && !(d > 0 && d <= 1) {
		return fmt.Errorf("discount is %v, but must be above 0 and at most 1", d)
	}
	if n := in.Int("pilot"); in.IsSet("pilot") && n < 10 {
		return fmt.Errorf("pilot is %d, but must be at least 10", n)
	}
	if in.IsSet("output") && in.String("output") == "" {
		return fmt.Errorf("output is empty, but must be a path")
	}
	settings := routes.Defaults()
	in.adjust(&settings)
	return routes.Check(settings)
}

func (in *invocation) options() pipeline.Options {
	return pipeline.Options{
		Engine: in.String("engine"), Output: in.String("output"), Adjust: in.adjust, Init: in.String("init"), Reading: in.routeOptions(false), Constants: in.constants,
		Columns: in.columns, Levels: in.levels, Attach: in.String("attach"), Holds: in.StringSlice("holds"), DropMissing: in.Bool("drop-missing"),
		Answers: in.answers, Strict: in.Bool("strict"), Force: in.Bool("force"), AllowRepeat: in.Bool("allow-repeat"), NewRowsOnly: in.Bool("new-rows-only"),
	}
}

// source returns the program and its data, and the files of draws. A shell turns `--draws *.csv`
// into more arguments, which are those other than the program and the one after it.
func (in *invocation) source() (source pipeline.Source, draws []string, err error) {
	args, draws := in.Args().Slice(), in.StringSlice("draws")
	at := slices.IndexFunc(args, func(arg string) bool { return strings.EqualFold(filepath.Ext(arg), ".stan") })
	switch {
	case at == len(args)-1, len(args) > 2 && (at < 0 || len(draws) == 0):
		return source, nil, wrongArguments(in.Context)
	case len(args) > 2:
		args, draws = args[at:at+2], slices.Concat(draws, args[:at], args[at+2:])
	}
	source = pipeline.Source{Program: args[0], Data: args[1], Rows: in.rows, Like: in.String("like"), Pilot: in.Int("pilot")}
	return source, draws, nil
}
