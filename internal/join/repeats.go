package join

import (
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// A batch is looked for inside another only if it has this many different rows, so that it
// cannot be there by chance.
const distinctive = 20

const hintRepeat = "counting the same rows twice would overstate the evidence; if they really were observed again, pass --allow-repeat"

// CheckNew refuses a batch that was absorbed before, or that begins or ends with one that was, as
// a file does to which new rows are appended.
func CheckNew(batch obs.Table, history []belief.Step, data, dir string) error {
	n := batch.Len()
	if n == 0 {
		return nil
	}
	whole, varied := batch.Fingerprint(0, n), batch.CountDistinct(distinctive) == distinctive
	ends := map[int][2]string{}
	for i, step := range history {
		switch old := step.Batch; {
		case old == nil:
		case old.Fingerprint == whole:
			return problem.Hint(fmt.Errorf("%s has already absorbed the rows of %s, in step %d", dir, data, i+1), hintRepeat)
		case varied && distinctive <= old.Rows && old.Rows < n:
			if _, ok := ends[old.Rows]; !ok {
				ends[old.Rows] = [2]string{batch.Fingerprint(0, old.Rows), batch.Fingerprint(n-old.Rows, n)}
			}
			if end := ends[old.Rows]; end[0] == old.Fingerprint || end[1] == old.Fingerprint {
				return problem.Hint(fmt.Errorf("%s includes the %d rows that %s has already absorbed, in step %d", data, old.Rows, dir, i+1),
					"pass only the new rows; if the others really were observed again, pass --allow-repeat")
			}
		}
	}
	return nil
}

// CheckSeparate refuses two beliefs that share a batch.
func CheckSeparate(a, b *belief.Belief, nameA, nameB string) error {
	for _, step := range b.History {
		if step.Batch != nil && slices.ContainsFunc(a.History, func(o belief.Step) bool {
			return o.Batch != nil && o.Batch.Fingerprint == step.Batch.Fingerprint
		}) {
			return problem.Hint(fmt.Errorf("%s and %s have both absorbed the same batch of %d rows", nameA, nameB, step.Batch.Rows), hintRepeat)
		}
	}
	return nil
}
