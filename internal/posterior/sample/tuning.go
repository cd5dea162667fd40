package sample

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// WarmWarmup is the warmup of a chain that starts inside an earlier posterior, tuned for it.
const WarmWarmup = 250

// Resized adapts the tuning of a run whose lasting parameters had the given columns to the sizes that
// data gives the parameters. It returns nil if that cannot be done.
func (s Sampler) Resized(m *model.Model, data standata.Data, columns []string, tuning engine.Tuning) *engine.Tuning {
	if s.Metric != "diag_e" {
		return nil
	}
	parameters := slices.Concat(m.Lasting(syntax.Parameters), flow.Names(m.Plan.Transient)) // as the programs declare them
	if tuning.InvMetric = space.GrowMetric(m.Sized, data, parameters, columns, tuning.InvMetric); tuning.InvMetric == nil {
		return nil
	}
	return &tuning
}
