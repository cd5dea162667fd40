package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/check/relabel"
	"github.com/stanwvo/stanwvo/internal/compress/match"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Merge combines beliefs that were formed on separate data. Their order makes no difference to the
// posterior, but the settings are those of the first.
func Merge(ctx context.Context, dirs []string, opts Options) (Reply, error) {
	return execute(ctx, opts, func(ctx context.Context, c *command) error {
		out, err := c.claimOutput(ctx, dirs...)
		if err != nil {
			return err
		}
		sites, err := readSites(dirs)
		if err != nil {
			return err
		}
		if err := c.checkSites(sites); err != nil {
			return err
		}
		aligned, err := alignSites(sites, c.Answers)
		if err != nil {
			return err
		}
		step, err := c.resume(ctx, "merge", c.mergedSettings(sites, dirs[0]), sites...)
		if err != nil {
			return err
		}
		noRows, err := sharedConstants(step.Program.Plan, sites, aligned.Codebook)
		if err != nil {
			return err
		}
		if step, err = c.bind(ctx, step, noRows); err != nil {
			return blameCode(ctx, step, err)
		}
		if step, err = followAlignment(ctx, step, sites, aligned); err != nil {
			return err
		}
		if err := c.checkDerived(ctx, step, aligned.Moved); err != nil {
			return err
		}
		return c.absorb(ctx, step, out)
	})
}

// alignSites gives the same label the same number at every site.
func alignSites(sites []*stored, answers question.Answers) (codebook.Alignment, error) {
	codings, names := make([]codebook.Codebook, len(sites)), make([]string, len(sites))
	for i, site := range sites {
		codings[i], names[i] = site.Coding, site.dir
	}
	return codebook.Align(codings, names, answers)
}

// sharedConstants returns the user's data with no rows, and with the groups of all the sites. It
// refuses sites whose constants differ.
func sharedConstants(plan *analysis.Plan, sites []*stored, aligned codebook.Codebook) (standata.Data, error) {
	first, noRows := sites[0], standata.Data{}
	for _, site := range sites[1:] {
		if err := join.SameConstants(plan, site.Data, first.Data, site.dir, first.dir, false); err != nil {
			return nil, err
		}
	}
	for _, v := range plan.Globals(syntax.Data) {
		noRows[v.Name] = first.Data[v.Name]
	}
	noRows, err := relabel.WithCounts(plan, noRows, aligned)
	if err != nil {
		return nil, err
	}
	return noRows, join.SameConstants(plan, first.Data, noRows, first.dir, "the merged belief", false)
}

// followAlignment renumbers the groups in a bound step's parents and virtual observations. Binding
// has seen that each can grow as it is.
func followAlignment(ctx context.Context, step Step, sites []*stored, aligned codebook.Alignment) (Step, error) {
	step.Coding, step.Parents, step.Parts = aligned.Codebook, nil, nil
	for i, site := range sites {
		parent, err := relabel.Follow(step.Model, site.Belief, aligned.Moves[i])
		if err != nil {
			return step, err
		}
		step.Parents, step.Parts = append(step.Parents, parent), append(step.Parts, parent.Parts(step.Model)...)
	}
	return step, checkNumbering(ctx, step, aligned.Moved)
}

// readSites returns the beliefs in an order of their own, with the one that has most groups first.
func readSites(dirs []string) (sites []*stored, err error) {
	sites = make([]*stored, len(dirs))
	for i, dir := range dirs {
		if sites[i], err = readStored(dir); err != nil {
			return nil, err
		}
		if err := sites[i].checkCompressed(); err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(sites, func(a, b *stored) int {
		return cmp.Or(cmp.Compare(join.Groups(b.program.Plan, b.Data), join.Groups(a.program.Plan, a.Data)), cmp.Compare(a.Digests.Data, b.Digests.Data))
	})
	return sites, nil
}

// mergedSettings returns those of the site that was named first, but with the tightest check of any, and
// with predictive candidates if any site insists on them. It tells where they differ from another's.
func (c *command) mergedSettings(sites []*stored, first string) setting.Settings {
	settings := sites[slices.IndexFunc(sites, func(s *stored) bool { return s.dir == first })].Settings
	for _, s := range sites {
		settings.MaxKL = min(settings.MaxKL, s.Settings.MaxKL)
		if s.Settings.Candidates == match.Predictive {
			settings.Candidates = match.Predictive
		}
	}
	flags := c.asFlags(settings)
	differing := map[string]string{}
	for _, s := range sites {
		own := c.asFlags(s.Settings)
		for name, flag := range flags {
			if own[name] != flag {
				differing[name] = flag
			}
		}
	}
	if len(differing) > 0 {
		c.Notes = append(c.Notes, fmt.Sprintf("the beliefs' settings differ, so the merge takes those of %s, which is named first, and the strictest limits of any: %s",
			first, strings.Join(slices.Sorted(maps.Values(differing)), " ")))
	}
	return settings
}

// asFlags spells each of some settings, by its name, once the user's own are laid over them.
func (c *command) asFlags(settings setting.Settings) map[string]string {
	if c.Adjust != nil {
		c.Adjust(&settings)
	}
	return settings.Flags()
}

// checkSites refuses beliefs whose parameters do not mean the same, and asks about rows and labels that they share.
func (c *command) checkSites(sites []*stored) (err error) {
	answers := c.Answers
	for _, site := range sites {
		if answers, err = answers.With(site.Answers, site.dir); err != nil {
			return err
		}
	}
	for i, site := range sites {
		if err := checkAlike(sites[0], site); err != nil {
			return err
		}
		for _, other := range sites[:i] {
			pair := join.Pair{A: other.Belief, B: site.Belief, NameA: other.dir, NameB: site.dir, Plan: site.program.Plan, Answers: answers}
			if err := cmp.Or(pair.CheckSeparate(), pair.CheckSharedLabels()); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkAlike(a, b *stored) error {
	remedy := fmt.Sprintf("fit the data of %s again with `stanwvo fit --like %s`", b.dir, a.dir)
	if err := routes.SameText(a.program.Plan.Written, b.program.Plan.Written, a.dir, b.dir); err != nil {
		return problem.Hint(err, "every site needs the same program: %s", remedy)
	}
	if a.Route != b.Route || !a.program.Reading.Same(b.program.Reading) {
		return problem.Hint(fmt.Errorf("%s and %s read their program in different ways", a.dir, b.dir), "%s", remedy)
	}
	return nil
}
