package conjugate

import (
	"errors"
	"fmt"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Refusal explains why the groups cannot be dropped.
func (r *rewrite) Refusal(failure error) error {
	at := r.Likelihood[0].Stmt
	if len(r.Prior) > 0 && !errors.Is(failure, errEffects) {
		at = r.Prior[0].Stmt
	}
	refuse := func(format string, args ...any) error {
		return problem.Hint(r.Errorf(at, format, args...), groups.HintKeepGroups)
	}
	own := groups.List(r.Own)
	rejection, rejected := errors.AsType[*model.Rejection](failure)
	switch {
	case errors.Is(failure, groups.ErrTied):
		return refuse("%s", r.Tied())
	case errors.Is(failure, errEffects):
		return refuse("the data do not see exactly one effect for each of a group's parameters (%s), so the groups cannot be dropped", own)
	case errors.Is(failure, errPopulation) && r.Reading.Population != "":
		return problem.Hint(r.Errorf(at, "the stated population, %s, is not the one that the program gives its groups", r.Reading.Population),
			"correct population: in the config, or remove it")
	case errors.Is(failure, errPopulation):
		return problem.Hint(r.Errorf(at, "the population of %s could not be read from the program", own),
			`state it in the config, as in population: "theta ~ normal(mu, tau)"`)
	case rejected:
		return problem.Hint(fmt.Errorf("%s: the program cannot be run on one group, or on none: %s", rejection.Near(r.Plan, at), rejection.Message),
			"to drop groups, stanwvo needs a program that takes any number of them; if the embedded engine lacks a feature, try --engine cmdstan")
	}
	return problem.Hint(r.Errorf(at, "the log density does not divide into a part for the groups of %s and one for the other parameters", own),
		"give the groups' prior and the hyperprior a statement each")
}

// Supports refuses settings that the belief's kind of virtual group cannot honour.
func (r *rewrite) Supports(s setting.Settings) error {
	atoms := groups.AtomsOf(s)
	switch {
	case r.Atoms == 0 && s.Method == match.Paper:
		return problem.Hint(errors.New("this belief is made of conjugate virtual groups, and --method paper needs atoms"), "leave out --method, or fit again with it")
	case r.Atoms > 0 && atoms > 0 && r.Atoms != atoms:
		return problem.Hint(fmt.Errorf("this belief has %d atoms in a group, and cannot change to %d", r.Atoms, atoms), "leave out --atoms, or fit again with it")
	case groups.MarginalOf(s) == groups.Forward && r.Statements == nil:
		return problem.Hint(r.Errorf(r.Own[0].Decl, "the groups' parameters cannot all be drawn from built-in distributions, as forward sampling needs"),
			"use --marginal self-consistent")
	}
	return nil
}

// Remedy says what to try when the virtual groups fall short.
func (r *rewrite) remedy(s setting.Settings) string {
	switch {
	case r.Atoms > 0:
		return "fit with more --atoms or a larger --size; atoms do badly where the population's scale may be near 0, " +
			"and a normal, lognormal, beta or gamma population needs none under --method auto"
	case s.Size > 0:
		return ""
	}
	return "raise --iter-sampling; if the data say too little about each group for that to help, " + groups.HintKeepGroups
}
