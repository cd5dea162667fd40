package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Choice picks some of a posterior's scalars by their names and labels. Those of sleeping groups have no figures yet.
type Choice func([]belief.Marginal) ([]belief.Marginal, error)

// Show reads a belief, and returns the chosen scalars of its posterior. Without a choice they are those that it has stored,
// and no sleeping group is drawn. It warns if that belief could not be built on.
func Show(ctx context.Context, dir string, choose Choice, opts Options) (chosen []belief.Marginal, _ Reply, _ error) {
	reply, err := execute(ctx, opts, func(ctx context.Context, c *command) (err error) {
		if c.Belief, err = belief.Read(dir); err != nil {
			return err
		}
		if _, err := routes.Named(c.Belief.Route, c.Belief.Reading); err != nil {
			return err
		}
		if err := routes.Check(c.Belief.Settings); err != nil {
			return problem.Hint(fmt.Errorf("%s: %w", filepath.Join(dir, belief.ManifestFile), err), belief.HintRestore)
		}
		program, err := routes.Stored(c.Belief, dir)
		if err == nil {
			err = program.CheckMeaning(ctx, c.engine, c.Belief, dir)
		}
		if err != nil {
			c.warn("do not rely on this belief: %v", err)
		}
		chosen = c.Belief.Posterior
		if choose == nil || ctx.Err() != nil {
			return ctx.Err()
		}
		s, blank := &stored{c.Belief, dir, program}, map[string]bool{}
		if s.Asleep != nil && err == nil {
			chosen, blank = listed(s)
		}
		if chosen, err = choose(chosen); err != nil || !slices.ContainsFunc(chosen, func(s belief.Marginal) bool { return blank[s.Variable()] }) {
			return err
		}
		w, err := c.wakeStored(ctx, s)
		if err == nil {
			chosen, err = w.fill(ctx, chosen, blank)
		}
		return err
	})
	return chosen, reply, err
}

// Draws writes draws of the chosen scalars of a belief to the Output, as a file of Stan CSV for each chain. They are the
// belief's own, with those of any sleeping groups beside them.
func Draws(ctx context.Context, dir string, choose Choice, opts Options) (Reply, error) {
	return execute(ctx, opts, func(ctx context.Context, c *command) error {
		s, err := readStored(dir)
		if err != nil {
			return err
		}
		if entries, err := os.ReadDir(c.Output); len(entries) > 0 || err != nil && !errors.Is(err, fs.ErrNotExist) {
			return problem.Hint(fmt.Errorf("%s exists and is not an empty directory", c.Output), "name a new directory with -o")
		}
		chosen, blank, chains := s.Posterior, map[string]bool{}, belief.ReadDraws(dir, nil)
		if s.Asleep != nil {
			chosen, blank = listed(s)
		}
		if chosen, err = choose(chosen); err != nil {
			return err
		}
		if blanks := slicex.Filter(chosen, func(s belief.Marginal) bool { return blank[s.Variable()] }); len(blanks) > 0 {
			w, err := c.wakeStored(ctx, s)
			if err != nil {
				return err
			}
			drawn, err := w.draw(ctx, blanks, false)
			if err != nil {
				return err
			}
			chains = w.shared.Beside(draws.Stack(drawn...))
		}
		if len(chains) == 0 {
			return problem.Hint(fmt.Errorf("the draws of %s are gone or damaged", dir), "its next update writes new ones")
		}
		files := sample.Sampler{Settings: s.Settings}.CSV(&sample.Fit{Chains: withOnly(chains, chosen)})
		return belief.KeepDraws(c.Output, files, dir)
	})
}

// withOnly returns the sampler's columns and those of some scalars, or of whole variables.
func withOnly(chains check.Chains, chosen []belief.Marginal) check.Chains {
	names, position := chains.Names(), map[string]int{}
	for i, s := range chosen {
		position[s.Name] = i + 1
	}
	rank := func(j int) int {
		return cmp.Or(position[draws.Bracketed(names[j])], position[draws.Variable(names[j])])
	}
	columns := slicex.Filter(slicex.Indices(len(names)), func(j int) bool { return rank(j) > 0 || strings.HasSuffix(names[j], "__") })
	ranks := slicex.Map(slicex.Indices(len(names)), rank)
	slices.SortStableFunc(columns, func(a, b int) int { return ranks[a] - ranks[b] })
	return slicex.Map(chains, func(chain *draws.Table) *draws.Table {
		return &draws.Table{Names: slicex.Pick(names, columns), Rows: slicex.Map(chain.Rows, func(row []float64) []float64 { return slicex.Pick(row, columns) })}
	})
}
