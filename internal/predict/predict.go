// Package predict draws new outcomes from a posterior, and scores those that are given. [Task.Run] is
// the entry point, and its [Prediction] writes itself as Stan CSV or as a summary.
//
// It cuts the rows into pieces (pieces.go), and gathers what those give (findings.go). For each,
// it gives new groups their effects (groups.go), draws the outcomes (outcomes.go), computes the log
// predictive density (score.go) and runs the user's generated quantities (quantities.go). The package
// recipe writes the program for the first three, and grid draws where there is no formula.
package predict

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/proc"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Task is some rows to predict.
type Task struct {
	Recipe *recipe.Recipe
	Engine engine.Engine
	// Continuation has the batch after any rows that it depends on, and a model that is bound to it.
	route.Continuation
	Batch datafile.Batch
	// Stored is the belief's data, which show what values an outcome may have.
	Stored standata.Data
	// Posterior has draws of the parameters. An element that it lacks is new.
	Posterior check.Chains
	Seed      uint32
	// Variables names the outcomes and generated quantities that are wanted. If it is nil all are or,
	// with Summary, the outcomes, and generated quantities only if there are none of those.
	Variables []string
	// Summary is set if only the summary is wanted. The result then keeps no draws.
	Summary bool
}

// CheckVariables refuses a name among Variables that is not one of those that can be had.
func (j Task) CheckVariables() error {
	names := flow.Names(slices.Concat(recipe.Vars(j.Recipe.Outcomes()), quantities(j.Recipe)))
	for _, name := range j.Variables {
		if !slices.Contains(names, name) {
			return problem.Hint(fmt.Errorf("%q is neither an outcome nor a generated quantity with a value for each row", name),
				"this program has %s", cmp.Or(usertext.List(names), "none"))
		}
	}
	return nil
}

// wanted reports whether an outcome or a generated quantity is asked for, given what has been drawn so far.
func (r *run) wanted(v *flow.Var) bool {
	if r.Variables != nil {
		return slices.Contains(r.Variables, v.Name)
	}
	return v.Block == syntax.Data || !r.Summary || len(r.result.Outcomes) == 0 && !r.Recipe.Backward(v).Any(recipe.Vars(r.Recipe.Outcomes()))
}

// run is a job under way. Its Task and runner are those of the piece at hand.
type run struct {
	Task
	*runner
	*findings
	piece    piece
	groups   []stage // the piece's new groups, by parameter
	random   *rand.Rand
	programs map[string]*model.Runner // by their text
	// effects has those of the new groups in the piece before, by their names in the whole job.
	effects map[string][]float64
	// unfilled is set if an unknown outcome that others depend on could not be drawn.
	unfilled bool
}

// errTied says that rows of different pieces depend on one another.
var errTied = errors.New("the rows cannot be predicted in these pieces")

// Run predicts. What cannot be had is left out of the result, with the reason.
func (j Task) Run(ctx context.Context) (*Prediction, error) { return j.runIn(ctx, j.pieceRows()) }

// runIn predicts in pieces of about so many rows, or in larger ones if those prove to depend on one another.
func (j Task) runIn(ctx context.Context, rows int) (result *Prediction, err error) {
	programs := map[string]*model.Runner{}
	for _, pieces := range j.cuts(rows) {
		r := &run{findings: newFindings(j), random: rand.New(rand.NewPCG(uint64(j.Seed), 0)), programs: programs}
		if result, err = r.inPieces(ctx, pieces); !errors.Is(err, errTied) {
			break
		}
	}
	return result, err
}

func (r *run) inPieces(ctx context.Context, pieces []piece) (*Prediction, error) {
	if err := r.thin(pieces); err != nil {
		return nil, err
	}
	shown := progress.Unseen
	if len(pieces) > 1 {
		shown = progress.Begin(ctx, "predicting")
		ctx = progress.With(ctx, nil)
	}
	defer shown.Finish()
	for i, p := range pieces {
		shown.Advance(i, len(pieces))
		r.Task, r.piece = r.whole.narrowed(p), p
		if err := r.predict(ctx); err != nil {
			return nil, err
		}
	}
	return r.result, r.conclude()
}

// predict adds the piece at hand to the result.
func (r *run) predict(ctx context.Context) error {
	outcomes, generated := len(r.result.Outcomes), len(r.result.Quantities)
	for _, step := range []func(context.Context) error{r.prepare, r.drawGroups, r.checkCut, r.drawOutcomes, r.generate, r.score} {
		err := step(ctx)
		if cause, ok := errors.AsType[undrawable](err); ok { // it is about new groups, since an outcome is only left out
			return cannotPlace(cause.of, cause)
		} else if err != nil {
			return err
		}
	}
	return cmp.Or(r.describe(ctx, r.result.Outcomes[outcomes:]), r.describe(ctx, r.result.Quantities[generated:]))
}

// checkCut returns errTied if the piece has only a part of a group, and the effects or the rows of a
// group depend on its other rows.
func (r *run) checkCut(ctx context.Context) error {
	if !r.piece.cutsGroup {
		return nil
	}
	for _, set := range r.Recipe.Sets {
		if set != r.Recipe.GroupSet() && slices.ContainsFunc(r.groups, func(s stage) bool { return s.Reads.Any(set.Data) }) {
			return errTied
		}
	}
	tied, err := r.tiedRows(ctx)
	if tied != nil {
		return errTied
	}
	return err
}

const (
	// mostValues bounds the draws of outcomes that are held at once, to some hundreds of megabytes.
	mostValues = 20_000_000
	// fewestDraws is what thinning leaves in any case: enough for a 5% quantile.
	fewestDraws = 400
	// bytesPerValue allows for each draw and its log likelihood, and for both again while they are written.
	bytesPerValue = 4 * 8
)

// thin gives the posterior chains of one length, and fewer draws if many rows must be held at once.
func (f *findings) thin(pieces []piece) error {
	j, values := f.whole, 1+f.whole.outcomeValues()
	if j.Summary {
		values = 1 + j.narrowed(slices.MaxFunc(pieces, func(a, b piece) int { return a.size() - b.size() })).outcomeValues()
	}
	chains := len(j.Posterior)
	all := len(slices.MinFunc(j.Posterior, func(a, b *draws.Table) int { return len(a.Rows) - len(b.Rows) }).Rows)
	each := min(all, max(mostValues/values, fewestDraws)/chains+1)
	if need := float64(values) * float64(each*chains) * bytesPerValue; values*each*chains > mostValues && need > proc.MemoryLimit() {
		return problem.Hint(fmt.Errorf("the draws of so many rows would take %.1f GB, which is more memory than there is", need/1e9),
			"predict fewer rows at a time; --summary needs little memory where the rows are independent")
	}
	if each < all {
		f.note("to save memory, so many rows get %d of the %d posterior draws; predict fewer at a time for all", each*chains, all*chains)
	}
	f.result.Chains, f.result.Draws = chains, each*chains
	f.whole.Posterior = slicex.Map(j.Posterior, func(chain *draws.Table) *draws.Table { return check.Chains{chain}.Spaced(each) })
	return nil
}
