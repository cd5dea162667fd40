package pipeline

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// blameCode finds whose fault it is that Stan has rejected a program which was written from the user's. It
// is theirs only if their own program is rejected on the batch as well.
func blameCode(ctx context.Context, step Step, err error) error {
	rejection, ok := errors.AsType[*model.Rejection](err)
	if !ok || !rejection.Generated || sample.CannotStart(err) || step.Model == nil || step.Batch == nil {
		return err
	}
	if step.Program.Count(step.Batch) > 0 {
		_, own := step.Sampler.RandomPoints(ctx, step.Model, step.Model.Reference, step.Batch)
		if own != nil && !sample.CannotStart(own) {
			return own
		}
	}
	ours := problem.Ours(fmt.Errorf("the code that was written from %s fails: %s", step.Model.Plan.Name, rejection.Message))
	return problem.Hint(ours, "%s; another --engine may run it", problem.HintOf(ours))
}

// blameBatch names a value that is not finite, if Stan has rejected a batch that has one. Some
// programs take such values, but many tools write NaN for one that is missing.
func blameBatch(path string, batch standata.Data, err error) error {
	if !model.Finding(err) {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(batch)) {
		v := batch[name]
		// An infinite constant is the usual way to say that there is no bound.
		if k := slices.IndexFunc(v.Vals, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) && len(v.Dims) > 0 }); k >= 0 {
			return problem.Hint(fmt.Errorf("%s: %s is %v, and Stan rejects these data\n%w", path, v.Element(name, k), v.Vals[k], err),
				"if that value is missing, drop its row or model it as a parameter")
		}
	}
	return err
}
