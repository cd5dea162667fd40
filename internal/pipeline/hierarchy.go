package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/stanwvo/stanwvo/internal/analysis"
	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/match"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/verify"
)

// The atoms in a virtual group, unless the user says.
const defaultAtoms, paperAtoms = 50, 10

// understandGroups finds a way to drop the groups that passes the check, and sets the model.
// Conjugate virtual groups come first, and atoms serve where they cannot.
func (r *run) understandGroups(ctx context.Context, prog *flow.Program, given belief.Reading) error {
	reading := belief.Reading{Population: given.Population}
	var err error
	if reading.Rows, reading.Groups, err = analysis.FindGroups(prog, r.batch, given.Groups); err != nil {
		return err
	}
	if len(reading.Groups) == 0 {
		return problem.Hint(fmt.Errorf("%s: a population is stated, but no parameter has one element for each row", prog.Name),
			"name the groups' parameters with --groups")
	}
	plan, err := analyze(prog, reading)
	if err != nil {
		return err
	}
	if plan.Dropped.Family != analysis.NotConjugate && r.settings.Method != match.Paper {
		return r.explained(ctx, r.try(ctx, plan, reading))
	}
	if reading.Atoms = cmp.Or(r.settings.Atoms, defaultAtoms); r.settings.Method == match.Paper {
		reading.Atoms = cmp.Or(r.settings.Atoms, paperAtoms)
	}
	if plan, err = analyze(prog, reading); err != nil {
		return err
	}
	if r.settings.Method != match.Paper {
		plan.Notes = append(plan.Notes, "the population is not plainly normal, lognormal, beta or gamma, so the virtual groups are point atoms, which are less accurate")
	}
	return r.explained(ctx, r.try(ctx, plan, reading))
}

// groupRefusal explains why the groups cannot be dropped.
func (r *run) groupRefusal(failure error) error {
	plan, h := r.model.Plan, r.model.Plan.Dropped
	at := h.Likelihood[0].Stmt
	if len(h.Prior) > 0 && !errors.Is(failure, verify.ErrEffects) {
		at = h.Prior[0].Stmt
	}
	refuse := func(format string, args ...any) error {
		return problem.Hint(plan.Errorf(at, format, args...), analysis.HintKeepGroups)
	}
	own := strings.Join(flow.Names(h.Own), ", ")
	rejection, rejected := errors.AsType[*model.Rejection](failure)
	switch {
	case errors.Is(failure, verify.ErrTied):
		return refuse("the groups of %s are not independent given the other parameters, so they cannot be dropped", own)
	case errors.Is(failure, verify.ErrEffects):
		return refuse("the data do not see exactly one effect for each of a group's parameters (%s), so the groups cannot be dropped", own)
	case errors.Is(failure, verify.ErrPopulation) && r.reading.Population != "":
		return problem.Hint(plan.Errorf(at, "the stated population, %s, is not the one that the program gives its groups", r.reading.Population),
			"correct population: in the config, or remove it")
	case errors.Is(failure, verify.ErrPopulation):
		return problem.Hint(plan.Errorf(at, "the population of %s could not be read from the program", own),
			`state it in the config, as in population: "theta ~ normal(mu, tau)"`)
	case rejected:
		return problem.Hint(fmt.Errorf("%s: the program cannot be run on one group, or on none: %s", rejection.Near(plan, at), rejection.Message),
			"to drop groups, stanwvo needs a program that takes any number of them; if the embedded engine lacks a feature, try --engine cmdstan")
	}
	return problem.Hint(plan.Errorf(at, "the log density does not divide into a part for the groups of %s and one for the other parameters", own),
		"give the groups' prior and the hyperprior a statement each")
}

// checkGroupSettings refuses settings that the belief's kind of virtual group cannot honour.
func (r *run) checkGroupSettings() error {
	h := r.model.Plan.Dropped
	switch {
	case h.Atoms == 0 && r.settings.Method == match.Paper:
		return problem.Hint(errors.New("this belief is made of conjugate virtual groups, and --method paper needs atoms"), "leave out --method, or fit again with it")
	case h.Atoms > 0 && r.settings.Atoms > 0 && h.Atoms != r.settings.Atoms:
		return problem.Hint(fmt.Errorf("this belief has %d atoms in a group, and cannot change to %d", h.Atoms, r.settings.Atoms), "leave out --atoms, or fit again with it")
	case r.settings.Marginal == match.Forward && h.Statements == nil:
		return problem.Hint(r.model.Plan.Errorf(h.Own[0].Decl, "the groups' parameters cannot all be drawn from built-in distributions, as forward sampling needs"),
			"use --marginal self-consistent")
	}
	return nil
}

// groupCount returns the number of groups in the batch.
func (r *run) groupCount() int {
	if r.model.Plan.Dropped.Count == nil {
		return min(1, r.model.Text.Whole.Len(r.batch))
	}
	return r.model.Text.Whole[0].Len(r.batch)
}
