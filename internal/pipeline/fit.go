package pipeline

import (
	"context"
	"fmt"

	"github.com/stanwvo/stanwvo/internal/analysis"
	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/match"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Source is a program and its first data.
type Source struct {
	Program, Data string // paths

	// Reading overrides the guesses of the analysis. Its LogLik may be NoLogLik.
	Reading belief.Reading

	Like string // a belief whose reading and held summaries to adopt
}

// NoLogLik asks for the likelihood to be taken from the model block.
const NoLogLik = "none"

// Fit forms a first belief.
func Fit(ctx context.Context, source Source, opts Options) (Outcome, error) {
	return execute(ctx, "fit", opts, func(ctx context.Context, r *run) error {
		prog, like, err := r.load(source)
		if err != nil {
			return err
		}
		if err := r.claimOutput(ctx, source.Program, source.Data, source.Like); err != nil {
			return err
		}
		if err = r.read(ctx, prog, source, like); err == nil {
			err = r.absorb(ctx)
		}
		return r.blameBatch(source.Data, err)
	})
}

// load reads the source's files, and sets the batch and the settings.
func (r *run) load(source Source) (prog *flow.Program, like *belief.Belief, err error) {
	file, err := syntax.Load(source.Program)
	if err != nil {
		return nil, nil, err
	}
	if prog, err = flow.Restate(file); err != nil {
		return nil, nil, err
	}
	if err := analysis.CheckNames(prog); err != nil {
		return nil, nil, err
	}
	settings, constants := belief.Defaults(), standata.Data(nil)
	if source.Like != "" {
		if like, err = belief.Read(source.Like); err != nil {
			return nil, nil, err
		}
		plan, err := planOf(like, source.Like)
		if err != nil {
			return nil, nil, err
		}
		if err := sameProgram(plan.Written, prog.File, source.Like, source.Program); err != nil {
			return nil, nil, problem.Hint(err, "--like needs the program that %s was fitted with", source.Like)
		}
		constants = constantsOf(plan, like.Data)
		settings.Method, settings.Atoms = like.Settings.Method, like.Settings.Atoms
	}
	if err := r.configure(settings); err != nil {
		return nil, nil, err
	}
	r.batch, err = r.readBatch(source.Data, prog.Decls(syntax.Data), constants)
	return prog, like, err
}

// read sets the model: as the belief like has it, if that is not nil.
func (r *run) read(ctx context.Context, prog *flow.Program, source Source, like *belief.Belief) error {
	if like != nil {
		return r.adopt(ctx, prog, like, source.Like)
	}
	return r.understand(ctx, prog, source.Reading)
}

// adopt reads the program as another belief does, and holds the same summaries.
func (r *run) adopt(ctx context.Context, prog *flow.Program, like *belief.Belief, name string) error {
	plan, err := analyze(prog, like.Reading)
	if err != nil {
		return err
	}
	if err := r.checkCandidates(plan); err != nil {
		return err
	}
	if err := sameConstants(plan, like.Data, r.batch, name, "this fit's data", true); err != nil {
		return err
	}
	if err := r.rewrite(ctx, plan, like.Reading); err != nil {
		return err
	}
	r.model = r.model.Bind(r.batch, r.model.Held(like.Data))
	return r.build()
}

// checkCandidates refuses early what compression could not do.
func (r *run) checkCandidates(plan *analysis.Plan) error {
	if why := match.Undrawable(plan); why != "" && r.settings.Candidates == match.Predictive {
		return problem.Hint(fmt.Errorf("%s, so there are no predictive candidates", why),
			"--candidates auto uses real rows here; the belief then holds some of them")
	}
	return nil
}
