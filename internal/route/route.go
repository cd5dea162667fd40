// Package route says what a route is: one way to stand for old data by virtual observations.
//
// Each route is a package below this one, and the package routes lists them. The pipeline knows
// them only through [Route] and [Rewrite]. The package routetest holds each to the one promise.
package route

import (
	"context"
	"math/rand/v2"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
)

// Route finds and rewrites the programs that it can carry. It needs no engine for that.
type Route interface {
	// Name is stored in a belief, and so never changes.
	Name() string
	// Options lists the route's own flags and keys of the config.
	Options() []setting.Option
	// Admit returns the ways in which the route might read a program, the best first. It returns
	// none if the program is not its kind.
	Admit(Request) []Attempt
	// Rewrite analyses a program and writes the three programs that run in its place. The
	// reading may come from a stranger's belief.
	Rewrite(prog *flow.Program, reading belief.Reading) (Rewrite, error)
	// Describe puts a belief's virtual observations into words.
	Describe(belief.Virtual) Words
}

// Namesake is implemented by a Route that shares the name and the options of an earlier one.
type Namesake interface {
	// Recognises reports whether a stored reading is this route's.
	Recognises(belief.Reading) bool
}

// Words describe virtual observations to people.
type Words struct {
	Kept    string // a phrase that counts them
	Are     string // sentences on what they are, for a reader who has not met the method
	Reveals string // sentences on what they give away about the data
}

// Request is a program, its first batch, and what the user has said about them.
type Request struct {
	Program  *flow.Program
	Batch    standata.Data
	Rows     [][]string     // the sizes that count rows, or nil to guess them
	Options  setting.Values // those that were given and are not stored
	Answers  question.Answers
	Settings setting.Settings
	// Exact is set once the usual reading has failed. It asks for one that can keep the data whole.
	Exact bool
}

// KeepsGroups reports whether the user has answered that a label means the same group in every batch.
func (r Request) KeepsGroups() bool { return r.Answers.Word(question.Groups, "") == "same" }

// Attempt is a reading to try, or the reason why a route that was meant for a program has none.
type Attempt struct {
	Rank    Rank
	Reading belief.Reading
	Refusal error
	// IfTaken is a warning for the user if this attempt succeeds.
	IfTaken string
	// IfPassedOver is told to the user if this attempt fails and a later one succeeds.
	IfPassedOver string
	// LastResort is set if the refusal of an earlier attempt says more than this one's would.
	LastResort bool
	// GivesWay is set if the reading is rough. If the next route of the same name has a reading, that one
	// takes its place in the order, and this one follows as a last resort.
	GivesWay bool
}

// Rank orders the attempts of all routes. Within a rank they keep the order of the list of routes.
type Rank int

// The ranks.
const (
	Asked    Rank = iota // the user asked for this route, so no other is tried
	Usual                // the program plainly has this form
	Fallback             // worth trying once the usual ones have failed
)

// Rewrite is a program as one route has read it.
type Rewrite interface {
	// Programs returns the analysis, and the Stan programs that were written from it.
	Programs() (*analysis.Plan, *codegen.Programs)
	// Count returns the number of real units in a batch.
	Count(batch standata.Data) int
	// Supports refuses settings that this reading cannot honour.
	Supports(setting.Settings) error

	// Prove shows on the engine that the rewrite has the original's log density. If it has not,
	// the error wraps check.ErrNotEquivalent.
	Prove(ctx context.Context, trial Trial) error
	// Refusal turns such an error into one that gives the place and the cause.
	Refusal(failure error) error

	// LogLikelihood returns the batch's log likelihood, with its constants, at points that have the
	// lasting parameters. It returns nil if the route cannot tell.
	LogLikelihood(ctx context.Context, e model.Evidence, points *draws.Table) ([]float64, error)
	// Problem states what it would take to replace the evidence by virtual observations. It decides nothing.
	// It returns nil if there can be none, and the belief has all the data among its constants.
	Problem(ctx context.Context, in match.Input) (*match.Problem, error)

	// Explain tells how the program was read.
	Explain(batch standata.Data) []Section
}

// Trial is some data and points on which to prove a rewrite.
type Trial struct {
	model.Evidence
	Points *draws.Table
	Random *rand.Rand
	// Proven is set if an earlier batch has passed. Only what a new batch can change needs testing
	// then, and if possible without the user's own program, whose build is costly on CmdStan.
	Proven bool
}

// Exact is implemented by a Rewrite whose virtual observations can sometimes be found exactly,
// even from chains that did not mix. The weighted program may then be easier to sample.
type Exact interface {
	// Exact returns virtual observations for all the evidence, or nil if it cannot.
	Exact(ctx context.Context, in match.Input) []evidence.Row
}

// Joiner is implemented by a Rewrite that has rules of its own for what may join a belief, or that
// carries more than virtual observations.
type Joiner interface {
	// Join returns the evidence as it is to be sampled, or a refusal.
	Join(Joining) (Joined, error)
}

// Joining is a batch, or other beliefs, about to be laid beside what is stored.
type Joining struct {
	model.Evidence
	Parents    []*belief.Belief // none for a first fit
	Options    setting.Values   // those that were given and are not stored
	Answers    question.Answers
	Discounted bool // the old virtual observations will be faded
	Gaps       bool // rows with missing values were left out of the batch
}

// Joined is what comes of that.
type Joined struct {
	model.Evidence
	Counts map[string]int // for the route to read in the new belief
}

// Continuer is implemented by a Rewrite whose rows depend on those before them, so that a
// prediction must go on from the belief's last rows.
type Continuer interface {
	// Continue puts a batch after the rows that the model carries. If again is set, the batch is the
	// latest one that was absorbed, and goes where it stood.
	Continue(ctx context.Context, m *model.Model, batch standata.Data, posterior check.Chains, again bool) (Continuation, error)
}

// Continuation is a batch with its past.
type Continuation struct {
	Model  *model.Model  // carries the rows before the batch
	Data   standata.Data // the user's variables, with those rows and then the batch's
	Before int           // the number of those rows
	Offset int           // the number of still earlier ones, which are gone
	Memory int           // how many rows back a row can depend, or 0 for all the way
}

// Section is one thing that was understood about a program.
type Section struct {
	Topic string
	Lines []string
}

// Statements returns a line for each step, with its place, for a Finding.
func Statements(prog *flow.Program, steps []*flow.Statement) (lines []string) {
	for _, step := range steps {
		lines = append(lines, prog.Place(step.Stmt.Range().Start)+": "+prog.Brief(step.Stmt))
	}
	return lines
}
