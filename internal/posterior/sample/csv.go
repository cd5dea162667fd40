package sample

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

// CSV returns a fit's draws as Stan CSV.
func (s Sampler) CSV(f *Fit) []*csvio.File {
	opts := f.Options
	if opts.Chains == 0 {
		opts = s.Options(ForSampling)
	}
	warmup := cmp.Or(opts.Warmup, s.IterWarmup, 1) // a fit may have inherited its tuning, but cmdstanpy 1 refuses a warmup of 0
	files := make([]*csvio.File, len(f.Chains))
	for i, chain := range f.Chains {
		digits := 0
		if !slices.Contains(chain.Names, "lp__") {
			chain, digits = f.withSampler(i)
		}
		files[i] = &csvio.File{Names: chain.Names, Rows: chain.Rows, Digits: digits, Config: map[string]string{
			"id": strconv.Itoa(i + 1), "seed": strconv.Itoa(int(opts.Seed)), "metric": s.Metric, "num_warmup": strconv.Itoa(warmup),
			"max_depth": strconv.Itoa(opts.MaxTreedepth), "delta": strconv.FormatFloat(opts.AdaptDelta, 'g', -1, 64),
		}}
		if i < len(f.Tunings) {
			files[i].StepSize, files[i].InvMetric = f.Tunings[i].StepSize, f.Tunings[i].InvMetric
		} else if steps := chain.Column("stepsize__"); len(steps) > 0 {
			files[i].StepSize = steps[0]
		}
	}
	return files
}

// nutsColumns are those that Stan's sampler writes before the parameters.
var nutsColumns = []string{"lp__", "accept_stat__", "stepsize__", "treedepth__", "n_leapfrog__", "divergent__", "energy__"}

// samplerPart returns a user's file with the sampler's columns alone, or nil if it lacks any.
func samplerPart(file *csvio.File) *csvio.File {
	part := (&draws.Table{Names: file.Names, Rows: file.Rows}).Select(nutsColumns...)
	if !slices.Equal(part.Names, nutsColumns) {
		return nil
	}
	return &csvio.File{Names: part.Names, Rows: part.Rows, Digits: file.Digits}
}

// withSampler returns a chain of the user's own draws with the columns that readers expect before the
// parameters, and the digits that those have. Where the user's file had none, they are zeros, as in a
// fixed-parameter run of CmdStan.
func (f *Fit) withSampler(i int) (chain *draws.Table, digits int) {
	chain = f.Chains[i]
	if i >= len(f.origins) || f.origins[i] == nil || len(f.origins[i].Rows) != len(chain.Rows) {
		return draws.Beside(&draws.Table{Names: nutsColumns[:2], Rows: slices.Repeat([][]float64{{0, 0}}, len(chain.Rows))}, chain), 0
	}
	origin, rest := f.origins[i], &draws.Table{Names: chain.Names[1:]} // the first is divergent__
	for _, row := range chain.Rows {
		rest.Rows = append(rest.Rows, row[1:])
	}
	return draws.Beside(&draws.Table{Names: origin.Names, Rows: origin.Rows}, rest), origin.Digits
}
