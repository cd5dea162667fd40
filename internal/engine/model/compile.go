// Package model runs the programs of one fit on an engine. It lays out their data, and asks them
// for log likelihoods and new outcomes, so that Go never computes a user's density itself.
//
// [New] is the entry point, and [Model.Hold] or [Model.Bind] gives the model its constants. After that,
// [Model.LogLik] and [Model.Total] give log likelihoods, and [Model.Data] the data to sample on.
package model

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Runner is one Stan program derived from the user's. It is built when first used, and its
// errors point into the user's file.
type Runner struct {
	user      *syntax.File
	text      string
	build     func() (engine.Compiled, error)
	generated bool                         // it has code of ours
	hidden    func(standata.Data) []string // as in codegen.Programs
}

// newProgram prepares to build text, which lives as long as ctx.
func newProgram(ctx context.Context, e engine.Engine, user *syntax.File, name, text string) *Runner {
	p := &Runner{user: user, text: text}
	p.build = sync.OnceValues(func() (engine.Compiled, error) {
		built, err := e.Compile(ctx, name, text)
		return built, p.locate(err)
	})
	return p
}

// Derived prepares to build one more program that was written from the user's.
func Derived(ctx context.Context, e engine.Engine, user *syntax.File, name, text string) *Runner {
	p := newProgram(ctx, e, user, name, text)
	p.generated = text != user.Src
	return p
}

// AsWritten prepares to build a program unchanged. The name stands for it in the engine's messages.
func AsWritten(ctx context.Context, e engine.Engine, name string, file *syntax.File) *Runner {
	return newProgram(ctx, e, file, name, file.Src)
}

// Build builds the programs side by side, and returns the first one's error before the others'.
func Build(programs ...*Runner) error {
	errs := make([]error, len(programs))
	var wg sync.WaitGroup
	for i, p := range programs {
		wg.Go(func() { _, errs[i] = p.build() })
	}
	wg.Wait()
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}

// Sample runs NUTS.
func (p *Runner) Sample(ctx context.Context, data standata.Data, opts engine.SampleOptions) ([]engine.Chain, error) {
	built, err := p.build()
	if err != nil {
		return nil, err
	}
	hidden := len(p.hiddenIn(data))
	opts.Tunings = padded(opts.Tunings, hidden)
	chains, err := built.Sample(ctx, data, opts)
	trim(chains, hidden, opts.Metric)
	return chains, p.locate(err)
}

// Generate returns generated quantities at the points.
func (p *Runner) Generate(ctx context.Context, data standata.Data, points *draws.Table, opts engine.GenerateOptions) (*draws.Table, error) {
	built, err := p.build()
	if err != nil {
		return nil, err
	}
	out, err := built.Generate(ctx, data, p.withHidden(data, points), opts)
	return out, p.locate(err)
}

// LogDensity returns lp__ at each of a few points, or NaN where it is not finite.
func (p *Runner) LogDensity(ctx context.Context, data standata.Data, points *draws.Table) ([]float64, error) {
	built, err := p.build()
	if err != nil {
		return nil, err
	}
	lp, err := built.LogDensity(ctx, data, p.withHidden(data, points))
	return lp, p.locate(err)
}

// Rejection is Stan's refusal of a program or its data, as opposed to a failure of the engine.
type Rejection struct {
	Place, Message string
	Limit          bool // as in engine.ProgramError
	// Generated is set if the program was one that stanwvo wrote, so that the fault may be in either.
	Generated bool
}

func (r *Rejection) Error() string { return r.Place + ": " + r.Message }

// Near returns the rejection's place or, if Stan gave no line, that of the likeliest statement.
func (r *Rejection) Near(plan *analysis.Plan, likeliest syntax.Node) string {
	if r.Place == plan.Name {
		return plan.Place(likeliest.Range().Start)
	}
	return r.Place
}

// Rejected reports whether err is a Rejection.
func Rejected(err error) bool {
	_, ok := errors.AsType[*Rejection](err)
	return ok
}

// Limit returns the limit of the engine that err reports, with its hint, or nil. Such an error must not
// be taken as a finding about the program.
func Limit(err error) error {
	if r, ok := errors.AsType[*Rejection](err); ok && r.Limit {
		return problem.Hint(r, "%s", problem.HintOf(err))
	}
	return nil
}

// Finding reports whether err is a Rejection that says something about the program or its data, as a
// limit of the engine does not.
func Finding(err error) bool { return Rejected(err) && Limit(err) == nil }

// locate turns an engine's ProgramError into a Rejection placed in the user's file.
func (p *Runner) locate(err error) error {
	e, ok := errors.AsType[*engine.ProgramError](err)
	if !ok {
		return err
	}
	r := &Rejection{Place: p.user.Name, Message: e.Message, Limit: e.Limit, Generated: p.generated}
	if lines := strings.Split(p.text, "\n"); 0 < e.Line && e.Line <= len(lines) {
		if line := p.userLine(lines[e.Line-1], e.Line); line > 0 {
			r.Place = p.user.PlaceOfLine(line)
		} else {
			r.Message += fmt.Sprintf("\nin the generated line: %s", strings.TrimSpace(lines[e.Line-1]))
		}
	}
	if hint := problem.HintOf(err); hint != "" {
		return problem.Hint(r, "%s", hint)
	}
	if p.generated {
		return problem.Hint(r, "this is Stan's own message about the code that stanwvo wrote from the program; if plain Stan takes the program and its data, please report it")
	}
	return problem.Hint(r, "this is Stan's own message about the program and its data")
}

// userLine returns the line of the user's program that a line of p came from, or 0. It prefers
// the line with the same number, since one of the programs keeps them all.
func (p *Runner) userLine(text string, number int) int {
	lines := strings.Split(p.user.Src, "\n")
	from := func(line string) bool {
		code, _, _ := strings.Cut(line, "//")
		code = strings.TrimSpace(code)
		return len(code) > 1 && strings.Contains(text, code)
	}
	if number <= len(lines) && (from(lines[number-1]) || text == lines[number-1]) {
		return number
	}
	return slices.IndexFunc(lines, from) + 1
}
