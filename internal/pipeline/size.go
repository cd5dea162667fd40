package pipeline

import (
	"fmt"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/proc"
)

// bytesPerParameter is the least that one takes: its name, and a few hundred draws.
const bytesPerParameter = 4000

// checkParameters refuses data that ask for more parameters than memory can hold, as a count of
// groups with a slip in it does.
func checkParameters(prog *flow.Program, data standata.Data, path string) error {
	room := proc.MemoryLimit()
	for _, v := range prog.Globals(syntax.Parameters) {
		count := 1.0
		for _, dim := range v.Dims() {
			if size, ok := standata.Eval(dim, data); ok && len(size.Vals) == 1 {
				count *= size.Vals[0]
			}
		}
		if count*bytesPerParameter > room {
			return problem.Hint(fmt.Errorf("%s gives the parameter %s %.0f elements, which is more than memory can hold", path, v.Name, count),
				"see that the sizes in the data are right")
		}
	}
	return nil
}
