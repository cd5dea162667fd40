package pipeline

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/match"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/verify"
	"github.com/stanwvo/stanwvo/wvo"
)

// reconstructGroups compresses the groups, and returns the first result that passes the check, or
// else the one whose refit is nearest.
func (r *run) reconstructGroups(ctx context.Context, f *fit) (*reconstruction, error) {
	groups, err := r.compressGroups(ctx, f)
	if err != nil {
		return nil, err
	}
	hyper := r.withoutGroups(cmp.Or(f.marginal, f))
	hyper.verdict.Estimate(groups.Noise)
	var best *reconstruction
	for _, choice := range groups.Choices {
		// Without the groups the sampler mixes far better. So if the virtual groups lose less than
		// the fit's Monte Carlo error does, a full refit is the better account of the hyperparameters.
		hyper.superseded = wvo.KL(choice.Residual)+groups.Noise < 1/(2*hyper.verdict.ESS)
		checked, err := r.verify(ctx, hyper, choice)
		if err != nil {
			return nil, err
		}
		if checked.original = hyper; hyper.superseded && checked.refit != nil && checked.refit.verdict.Passed() {
			checked.summarised = checked.refit
		}
		if checked.verdict.Passed() {
			return checked, nil
		}
		if best == nil || checked.refit != nil && checked.verdict.Shift < best.verdict.Shift {
			best = checked
		}
	}
	return best, nil
}

func (r *run) compressGroups(ctx context.Context, f *fit) (*match.GroupResult, error) {
	defer r.begin("compressing").Finish()
	r.model = r.model.Filled(f.chains[0])
	return match.Groups(ctx, r.input(f), cmp.Or(f.marginal, f).chains.Select(r.hyperNames()...), r.settings.Marginal)
}

func (r *run) hyperNames() []string { return flow.Names(r.model.Plan.Dropped.Hyper) }

// marginalise repairs a fit whose chains did not mix, as in the funnel of a centred program. Groups
// that are exactly conjugate can be found from any draws, and with them integrated out the
// hyperparameters can be sampled again.
func (r *run) marginalise(ctx context.Context, f *fit) error {
	// The groups are known to be exact only near the first draws, so the second may not be far off.
	const allowance = 1
	if h := r.model.Plan.Dropped; h == nil || h.Atoms > 0 || f.verdict.Passed() || r.groupCount() == 0 {
		return nil
	}
	exact, _ := match.ExactGroups(ctx, r.input(f)) // if the draws cannot even give these, the first failure stands
	if exact == nil {
		return ctx.Err()
	}
	opts := r.sampler(seedSampling)
	opts.Inits = inits(r.model.Hyper(f.chains.Spaced(opts.Chains)))
	again, err := r.sample(ctx, "sampling again, with the groups integrated out", r.model.Weighted, r.model.Data(nil, exact), opts)
	if err != nil {
		return err
	}
	if again = r.withoutGroups(again); verify.Compare(f.chains.Select(r.hyperNames()...), again.chains.Select(r.hyperNames()...)).Disagreement(allowance) == "" {
		again.verdict.Warn("%s; so the belief rests on a second fit with the groups integrated out exactly, and the saved draws are unreliable",
			f.verdict.Failures[0].Problem)
		f.marginal, f.verdict = again, again.verdict
	}
	return nil
}

// withoutGroups returns a fit of the hyperparameters alone, with the health of the whole. It has no
// tuning and no log density, since the weighted program has other parameters.
func (r *run) withoutGroups(f *fit) *fit {
	names := slices.Concat(r.hyperNames(), r.model.Lasting(syntax.TransformedParameters))
	for _, column := range f.chains.Names() {
		if strings.HasSuffix(column, "__") {
			names = append(names, draws.Variable(column))
		}
	}
	out := r.newFit(f.chains.Select(names...))
	out.verdict = f.verdict.Clone()
	return out
}
