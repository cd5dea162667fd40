package routes

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Stored reads a belief's program as the belief says. The programs that run are always written
// afresh from it, and may include no file.
func Stored(b *belief.Belief, dir string) (*Rewritten, error) {
	r, err := Named(b.Route, b.Reading)
	if err == nil {
		err = problem.Hint(Check(b.Settings), belief.HintRestore)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", filepath.Join(dir, belief.ManifestFile), err)
	}
	file, err := syntax.Parse("the program in "+dir, b.Program)
	if err != nil {
		return nil, err
	}
	file.Attribute(b.Files)
	prog := flow.Resolve(file)
	if err := analysis.CheckNames(prog); err != nil {
		return nil, err
	}
	p, err := rewrite(r, prog, b.Reading, b.Answers)
	if err != nil {
		return nil, err
	}
	for _, s := range b.Followed { // its moments would be lost, and with them the earlier rows' share in it
		if !slices.ContainsFunc(p.Text.Measures, func(m codegen.Measure) bool { return m.Name == s.Name }) {
			return nil, problem.Hint(fmt.Errorf("%s follows %s under a name that its program does not give it", dir, s.Expression), belief.HintRestore)
		}
	}
	return p, nil
}

// Like reads a new copy of a belief's program as that belief does, with the answers so far.
func (p *Rewritten) Like(prog *flow.Program, answers question.Answers) (*Rewritten, error) {
	return rewrite(p.Route, prog, p.Reading, answers)
}

// CheckMeaning refuses a belief whose model.stan is not the program that is written from its reading
// today. The two may differ in their text, but not in their log density. It needs an engine only
// if the texts differ.
func (p *Rewritten) CheckMeaning(ctx context.Context, open Opener, b *belief.Belief, dir string) error {
	if b.HasProgram(p.Text.Weighted) {
		return nil
	}
	m, err := p.Model(ctx, open)
	if err != nil {
		return err
	}
	path := filepath.Join(dir, belief.ModelFile)
	file, err := syntax.Parse(path, b.Weighted)
	if err != nil {
		return err
	}
	e, _ := open() // it has just given a model
	if e, err = engine.ForChecks(e); err != nil {
		return err
	}
	points := space.Extend(m.Sized, b.Data, b.Starts.Table(), rand.New(rand.NewPCG(1, 0)))
	want, err := m.Weighted.LogDensity(ctx, b.Data, points)
	if err == nil {
		err = check.Agree(ctx, want, points, model.AsWritten(ctx, e, path, file), b.Data)
	}
	if !errors.Is(err, check.ErrNotEquivalent) && !model.Rejected(err) || model.Limit(err) != nil {
		return err
	}
	return problem.Hint(fmt.Errorf("%s does not have the log density that its program gives today: "+
		"the release that wrote it misread the program, so its posterior is wrong", path), "fit again from the data")
}

// SameText refuses two programs that differ in more than comments and spacing.
func SameText(a, b *syntax.File, nameA, nameB string) error {
	x, y := a.Tokens(), b.Tokens()
	if slices.Equal(x, y) {
		return nil
	}
	at := 0
	for at < min(len(x), len(y)) && x[at] == y[at] {
		at++
	}
	const before, after = 4, 3 // tokens to quote, which are enough to find the place by
	around := func(tokens []string) string {
		return strings.Join(tokens[max(0, at-before):min(len(tokens), at+after)], " ")
	}
	return fmt.Errorf("%s and %s have different programs: one has %q where the other has %q", nameA, nameB, around(x), around(y))
}
