package main

import (
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
)

// The headings under which --help lists the flags.
const (
	sampling    = "sampler"
	compression = "compression"
)

var defaults = setting.Defaults()

func samplerFlags() []cli.Flag {
	return []cli.Flag{
		&cli.IntFlag{Category: sampling, Name: "chains", Value: defaults.Chains, Usage: "run `N` chains"},
		&cli.IntFlag{Category: sampling, Name: "iter-warmup", Value: defaults.IterWarmup, Usage: "`N` warmup iterations in each chain"},
		&cli.IntFlag{Category: sampling, Name: "iter-sampling", Value: defaults.IterSampling, Usage: "`N` draws from each chain"},
		&cli.Float64Flag{Category: sampling, Name: "adapt-delta", Value: defaults.AdaptDelta, Usage: "aim at the acceptance rate `P`"},
		&cli.IntFlag{Category: sampling, Name: "max-treedepth", Value: defaults.MaxTreedepth, Usage: "limit the tree depth to `N`"},
		&cli.StringFlag{Category: sampling, Name: "metric", Value: defaults.Metric, Usage: "`METRIC` is diag_e, dense_e or unit_e"},
		&cli.IntFlag{Category: sampling, Name: "seed", Value: defaults.Seed, Usage: "seed everything random with `N`"},
		&cli.StringFlag{Category: sampling, Name: "init", Usage: "start from the values in a `FILE`, or within a radius of zero"},
	}
}

func accuracyFlags() []cli.Flag {
	return []cli.Flag{
		&cli.IntFlag{Category: compression, Name: "size", DefaultText: "as few as reach the tolerance", Usage: "keep at most `M` virtual observations"},
		&cli.Float64Flag{Category: compression, Name: "tolerance", Value: defaults.Tolerance, Usage: "aim at a KL divergence of `K`"},
		&cli.Float64Flag{Category: compression, Name: "max-kl", Value: defaults.MaxKL, Usage: "fail the check above a held-out KL of `K`"},
	}
}

func compressionFlags() []cli.Flag {
	return slices.Concat(accuracyFlags(), []cli.Flag{
		&cli.StringFlag{Category: compression, Name: "method", Value: defaults.Method, Usage: "`METHOD` is auto, or paper for the algorithms as published"},
		&cli.StringFlag{Category: compression, Name: "compress", Value: defaults.Compress, Usage: "`WHEN` to compress: auto, if that saves time, or always"},
		&cli.StringFlag{Category: compression, Name: "candidates", Value: defaults.Candidates, Usage: "`KIND` is predictive, data, synthetic, or auto to take what suits the model"},
	}, routeFlags(true))
}

func readingFlags() []cli.Flag {
	return append(routeFlags(false),
		&cli.StringFlag{Name: "like", Usage: "read the program and the data as the belief `DIR` does, and hold what it holds"},
		dropMissingFlag(),
	)
}

func generalFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "engine", Value: "auto", Usage: "`ENGINE` is cmdstan, embedded, or auto for CmdStan if it is installed"},
		&cli.StringSliceFlag{Name: "config", KeepSpace: true, Usage: "read flags, constants and overrides from the YAML `FILE`; a later one wins"},
		&cli.BoolFlag{Name: "quiet", Aliases: []string{"q"}, DisableDefaultText: true, Usage: "leave out progress, notes and summaries"},
	}
}

func weightsFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "variable", Value: "log_lik", Usage: "the variable `NAME` holds the log likelihood of each observation"},
		&cli.StringFlag{Name: "candidate-variable", DefaultText: "the same", Usage: "choose among the columns of the variable `NAME`"},
	}
}

func outputFlag(otherwise string) cli.Flag {
	return &cli.StringFlag{Name: "output", Aliases: []string{"o"}, DefaultText: otherwise, Usage: "write the belief to `DIR`"}
}

func drawsFlag() cli.Flag {
	return &cli.StringSliceFlag{Name: "draws", KeepSpace: true, Usage: "use the draws in `FILE.csv` in place of sampling: a file for each chain, or a directory of them"}
}

func discountFlag() cli.Flag {
	return &cli.Float64Flag{Name: "discount", Value: 1, Usage: "multiply the old weights by `D`, in (0, 1]"}
}

func repeatFlag() cli.Flag {
	return &cli.BoolFlag{Name: "allow-repeat", DisableDefaultText: true, Usage: "count rows again that have been absorbed before"}
}

func dropMissingFlag() cli.Flag {
	return &cli.BoolFlag{Name: "drop-missing", DisableDefaultText: true, Usage: "leave out the rows of a table that have a missing value"}
}

func forceFlag() cli.Flag {
	return &cli.BoolFlag{Name: "force", DisableDefaultText: true, Usage: "write the result although its check fails, marked as such"}
}

func attachFlag() cli.Flag {
	return &cli.StringFlag{Name: "attach", Usage: "keep the text of `FILE` with the belief, for another program to read"}
}

func newRowsFlag() cli.Flag {
	return &cli.BoolFlag{Name: "new-rows-only", DisableDefaultText: true, Usage: "the file has rows already absorbed, at its start or known by their ids: take only the rest"}
}

func pilotFlag() cli.Flag {
	return &cli.IntFlag{Name: "pilot", DefaultText: "a few thousand, if there are many more", Usage: "sample only so many `ROWS`, and check the result against all the data"}
}

func answerFlag() cli.Flag {
	return &cli.StringSliceFlag{Name: "answer", KeepSpace: true, Usage: "answer a question with `CODE=WORD`, as the question gives it"}
}

func strictFlag() cli.Flag {
	return &cli.BoolFlag{Name: "strict", DisableDefaultText: true, Usage: "take any warning as a refusal, and write nothing"}
}

func holdsFlag() cli.Flag {
	return &cli.StringSliceFlag{Name: "holds", KeepSpace: true, Usage: "say in the accuracy line that the data were prepared with `THIS` held fixed"}
}
