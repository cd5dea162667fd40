package pipeline

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/codegen"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// readBatch reads a data file. What it leaves out comes from the config, or else from defaults.
// The text is that of the belief which the batch is to join, or nil.
func (c *command) readBatch(path string, decls []*syntax.Decl, defaults standata.Data, text *codegen.Programs) (standata.Data, error) {
	file, err := standata.Read(path)
	if err != nil && problem.HintOf(err) == "" {
		err = problem.Hint(err, "give the path of a data file: Stan JSON, R dump or a CSV table")
	}
	if err != nil {
		return nil, err
	}
	batch, err := file.Over(c.Constants).Conform(decls, defaults)
	if err == nil && text != nil && text.Whole.Len(batch) == 0 &&
		slices.ContainsFunc(text.Virtual, func(set obs.Set) bool { return file.Has(set.Weight) }) {
		return nil, problem.Hint(fmt.Errorf("%s holds the virtual observations of a belief, and no new rows", path),
			"`stanwvo merge` combines two beliefs")
	}
	return batch, err
}

// blameBatch names a value that is not finite, if Stan has rejected a batch that has one. Some
// programs take such values, but many tools write NaN for one that is missing.
func blameBatch(path string, batch standata.Data, err error) error {
	if !model.Rejected(err) {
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
