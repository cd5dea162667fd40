package pipeline

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/analysis"
	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// planOf reads a belief's program again. The programs that run are always written afresh from
// it, and may include no file.
func planOf(b *belief.Belief, dir string) (*analysis.Plan, error) {
	file, err := syntax.Parse(filepath.Join(dir, belief.ManifestFile)+" (program)", b.Program)
	if err != nil {
		return nil, err
	}
	return analyze(flow.Resolve(file), b.Reading)
}

// reopen sets the model, unbound, to that of a belief.
func (r *run) reopen(ctx context.Context, b *belief.Belief, dir string) error {
	plan, err := planOf(b, dir)
	if err != nil {
		return err
	}
	if err := r.configure(b.Settings); err != nil {
		return err
	}
	if limit := r.settings.MaxKL; limit > belief.Defaults().MaxKL && limit == b.Settings.MaxKL {
		r.warn("%s sets --max-kl to %g, so the check is looser than usual; pass --max-kl %g to restore it", dir, limit, belief.Defaults().MaxKL)
	}
	return r.rewrite(ctx, plan, b.Reading)
}

// inherit takes over a belief's virtual observations and history.
func (r *run) inherit(b *belief.Belief, dir string) error {
	user, added := r.model.Decls()
	for _, decl := range slices.Concat(user, added) {
		if _, ok := b.Data[decl.Name.Name]; !ok {
			return mismatched(dir)
		}
	}
	// The data were read by the belief's own model.stan, which may declare anything.
	if _, err := b.Data.Conform(slices.Concat(user, added)); err != nil || r.model.Text.Whole.Len(b.Data) > 0 || !r.canStartFrom(b) {
		return mismatched(dir)
	}
	virtual := r.model.Text.Virtual.Table(b.Data).All()
	for _, i := range b.Virtual.Real {
		if 0 < i && i <= len(virtual) {
			virtual[i-1].Real = true
		}
	}
	if b.Forced() {
		r.warn("%s was written with --force although a check failed, so what is built on it may be wrong too", dir)
	}
	r.parents = append(r.parents, b)
	r.old = append(r.old, slices.DeleteFunc(virtual, func(row obs.Row) bool { return row.Weight == 0 })...)
	return nil
}

// canStartFrom reports whether a belief's starting points are whole values of the parameters.
func (r *run) canStartFrom(b *belief.Belief) bool {
	starts := startsOf(b)
	point, parameters := starts.Point(0), r.parameterNames()
	return !slices.ContainsFunc(starts.Names, func(column string) bool {
		_, whole := point[draws.Variable(column)]
		return !slices.Contains(parameters, draws.Variable(column)) || !whole
	})
}

func mismatched(dir string) error {
	return problem.Hint(fmt.Errorf("%s: %s does not belong with %s", dir, belief.ManifestFile, belief.DataFile),
		"restore the belief from a copy, or fit again")
}

// sameProgram refuses two programs that differ in more than comments and spacing.
func sameProgram(a, b *syntax.File, nameA, nameB string) error {
	x, y := a.Tokens(), b.Tokens()
	if slices.Equal(x, y) {
		return nil
	}
	at := 0
	for at < min(len(x), len(y)) && x[at] == y[at] {
		at++
	}
	around := func(tokens []string) string { return strings.Join(tokens[max(0, at-4):min(len(tokens), at+3)], " ") }
	return fmt.Errorf("%s and %s have different programs: one has %q where the other has %q", nameA, nameB, around(x), around(y))
}
