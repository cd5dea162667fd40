package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/match"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// site is one of the beliefs to merge.
type site struct {
	*belief.Belief
	dir     string
	program *syntax.File
	groups  float64 // its growable counts, added up
}

// Merge combines beliefs that were formed on separate data. Their order makes no difference.
func Merge(ctx context.Context, dirs []string, opts Options) (Outcome, error) {
	return execute(ctx, "merge", opts, func(ctx context.Context, r *run) error {
		if err := r.claimOutput(ctx, dirs...); err != nil {
			return err
		}
		sites, err := readSites(dirs)
		if err != nil {
			return err
		}
		first := sites[0]
		first.Settings = strictest(sites)
		if err := r.reopen(ctx, first.Belief, first.dir); err != nil {
			return err
		}
		for i, s := range sites {
			if err := cmp.Or(r.checkAlike(first, s), r.checkSeparate(sites[:i], s)); err != nil {
				return err
			}
			if err := r.inherit(s.Belief, s.dir); err != nil {
				return err
			}
		}
		r.old, r.batch = obs.Sorted(r.old), standata.Data{}
		user, _ := r.model.Decls()
		for _, decl := range user {
			r.batch[decl.Name.Name] = first.Data[decl.Name.Name]
		}
		r.model = r.model.Bind(r.batch, r.model.Held(first.Data))
		if err := r.build(); err != nil {
			return err
		}
		for _, s := range sites {
			if err := r.checkGrowth(ctx, s.Belief); err != nil {
				return err
			}
		}
		return r.absorb(ctx)
	})
}

// readSites returns the beliefs in an order of their own, with the one that has most groups first.
func readSites(dirs []string) ([]site, error) {
	sites := make([]site, len(dirs))
	for i, dir := range dirs {
		b, err := belief.Read(dir)
		if err != nil {
			return nil, err
		}
		plan, err := planOf(b, dir)
		if err != nil {
			return nil, err
		}
		sites[i] = site{Belief: b, dir: dir, program: plan.File}
		for count := range groupCounts(plan) {
			for _, n := range b.Data[count.Name].Vals {
				sites[i].groups += n
			}
		}
	}
	slices.SortStableFunc(sites, func(a, b site) int {
		return cmp.Or(cmp.Compare(b.groups, a.groups), cmp.Compare(a.Digests.Data, b.Digests.Data))
	})
	return sites, nil
}

// strictest returns the first site's settings, but with the tightest check of any, and with
// predictive candidates if any site insists on them.
func strictest(sites []site) belief.Settings {
	settings := sites[0].Settings
	for _, s := range sites {
		if settings.MaxKL = min(settings.MaxKL, s.Settings.MaxKL); s.Settings.Candidates == match.Predictive {
			settings.Candidates = match.Predictive
		}
	}
	return settings
}

// checkAlike refuses two beliefs whose parameters do not mean the same.
func (r *run) checkAlike(a, b site) error {
	remedy := fmt.Sprintf("fit the data of %s again with `stanwvo fit --like %s`", b.dir, a.dir)
	if err := sameProgram(a.program, b.program, a.dir, b.dir); err != nil {
		return problem.Hint(err, "every site needs the same program: %s", remedy)
	}
	if !reflect.DeepEqual(a.Reading, b.Reading) {
		return problem.Hint(fmt.Errorf("%s and %s read their program in different ways", a.dir, b.dir), "%s", remedy)
	}
	for _, held := range a.Held {
		if x, y := a.Data[held.Name], b.Data[held.Name]; !x.Equal(y) {
			return problem.Hint(fmt.Errorf("%s is held at %s in %s, but at %s in %s, so their parameters mean different things",
				held.Expression, spell(x), a.dir, spell(y), b.dir), "%s", remedy)
		}
	}
	return sameConstants(r.model.Plan, b.Data, a.Data, b.dir, a.dir, false)
}

// checkSeparate refuses a belief that shares a batch with any of the others.
func (r *run) checkSeparate(others []site, s site) error {
	for _, other := range others {
		for _, step := range s.History {
			shared := step.Batch != nil && slices.ContainsFunc(other.History, func(o belief.Step) bool {
				return o.Batch != nil && o.Batch.Fingerprint == step.Batch.Fingerprint
			})
			if shared && !r.AllowRepeat {
				return problem.Hint(fmt.Errorf("%s and %s have both absorbed the same batch of %d rows", other.dir, s.dir, step.Batch.Rows), hintRepeat)
			}
		}
	}
	return nil
}
