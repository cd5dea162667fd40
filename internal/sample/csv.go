package sample

import (
	"slices"
	"strconv"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
)

// CSV returns a fit's draws as Stan CSV.
func (s Sampler) CSV(f *Fit) []*csvio.File {
	files := make([]*csvio.File, len(f.Chains))
	for i, chain := range f.Chains {
		if !slices.Contains(chain.Names, "lp__") { // readers need these, which CmdStan too fills with zeros where it has none
			chain = draws.Beside(&draws.Table{Names: []string{"lp__", "accept_stat__"}, Rows: slices.Repeat([][]float64{{0, 0}}, len(chain.Rows))}, chain)
		}
		files[i] = &csvio.File{Names: chain.Names, Rows: chain.Rows, Config: map[string]string{
			"id": strconv.Itoa(i + 1), "seed": strconv.Itoa(int(s.SeedFor(ForSampling))), "metric": s.Metric, "num_warmup": strconv.Itoa(f.Warmup),
			"max_depth": strconv.Itoa(s.MaxTreedepth), "delta": strconv.FormatFloat(s.AdaptDelta, 'g', -1, 64),
		}}
		if i < len(f.Tunings) {
			files[i].StepSize, files[i].InvMetric = f.Tunings[i].StepSize, f.Tunings[i].InvMetric
		} else if steps := chain.Column("stepsize__"); len(steps) > 0 {
			files[i].StepSize = steps[0]
		}
	}
	return files
}
