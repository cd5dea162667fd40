package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/cmdstan"
	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
)

// Every process reads the data anew, which costs about as much as a pass over them at each of
// chunkPoints points. Chunks depend on the number of points alone, as each has its own seed.
const (
	chunkPoints = 200
	maxChunks   = 8
)

// randomData matches every program whose transformed data draw random numbers, and some others.
var randomData = regexp.MustCompile(`(?s)\btransformed\s+data\b.*_rng\b.*\bparameters\s*\{`)

// generation is one call of Generate.
type generation struct {
	*cmdstanModel
	GenerateOptions
	file   string
	points *draws.Table
}

func (m *cmdstanModel) Generate(ctx context.Context, data standata.Data, points *draws.Table, opts GenerateOptions) (*draws.Table, error) {
	var out *draws.Table
	err := m.withData(ctx, data, func(ctx context.Context, file string) (err error) {
		g := generation{m, opts, file, points.Select(m.built.Parameters...)}
		if out, err = g.inChunks(ctx); errors.Is(err, cmdstan.ErrEmptyParameter) {
			out, err = g.oneByOne(ctx)
		}
		return m.nameMissing(ctx, file, g.points, err)
	})
	if err != nil {
		return nil, err
	}
	if opts.Echo != "" && !slices.Contains(opts.Keep, opts.Echo) {
		dropColumn(out, opts.Echo)
	}
	return out, nil
}

// nameMissing improves on err if it says that the points lack a column. CmdStan does not say which,
// but a chain shows them all.
func (m *cmdstanModel) nameMissing(ctx context.Context, file string, points *draws.Table, err error) error {
	if strings.HasPrefix(rejection(err), "Mismatch between") {
		if _, missing := m.at(ctx, file, points, 0, stillChain(densitySeed, 1)); missing != nil {
			return missing
		}
	}
	return err
}

func dropColumn(t *draws.Table, name string) {
	if j := slices.Index(t.Names, name); j >= 0 {
		t.Names = slices.Delete(t.Names, j, j+1)
		for i, row := range t.Rows {
			t.Rows[i] = slices.Delete(row, j, j+1)
		}
	}
}

func (g generation) wants(column string) bool {
	return column == g.Echo || slices.Contains(g.Keep, draws.Variable(column))
}

func (g generation) inChunks(ctx context.Context) (*draws.Table, error) {
	n := len(g.points.Rows)
	chunks := make([]*draws.Table, max(1, min(n/chunkPoints, maxChunks)))
	if g.randomData {
		chunks = chunks[:1]
	}
	err := parallel.Each(ctx, len(chunks), func(ctx context.Context, i int) (err error) {
		chunks[i], err = g.span(ctx, i*n/len(chunks), (i+1)*n/len(chunks))
		return err
	})
	if err != nil {
		return nil, err
	}
	return draws.Stack(chunks...), nil
}

// span generates at the points from start to end. If rows are missing and the echo cannot tell
// which, it halves the span.
func (g generation) span(ctx context.Context, start, end int) (*draws.Table, error) {
	seed, points := g.Seed, g.points.Rows[start:end]
	if start > 0 && !g.randomData {
		seed = chunkSeed(seed, start)
	}
	var f *csvio.File
	err := g.engine.onCore(ctx, func() (err error) {
		f, err = g.built.Generate(ctx, g.file, &csvio.File{Names: g.points.Names, Rows: points}, seed, g.wants)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("CmdStan failed in the generated quantities of %s: %w", g.name, err)
	}
	out, echo := &draws.Table{Names: f.Names, Rows: f.Rows}, slices.Index(f.Names, g.Echo)
	switch {
	case len(out.Rows) == len(points):
		blankThrown(points, out.Rows, echo)
		return out, nil
	case len(out.Rows) > len(points) || echo < 0:
		return nil, fmt.Errorf("CmdStan returned %d rows of generated quantities for %d points; %s may have rejected some",
			len(out.Rows), len(points), g.name)
	}
	var certain bool
	if out.Rows, certain = align(points, out.Rows, echo, len(out.Names)); certain {
		return out, nil
	}
	left, err := g.span(ctx, start, (start+end)/2)
	if err != nil {
		return nil, err
	}
	right, err := g.span(ctx, (start+end)/2, end)
	if err != nil {
		return nil, err
	}
	return draws.Stack(left, right), nil
}

// oneByOne starts a chain at each point, for its generated quantities.
func (g generation) oneByOne(ctx context.Context) (*draws.Table, error) {
	rows := make([]*draws.Table, len(g.points.Rows))
	err := parallel.Each(ctx, len(rows), func(ctx context.Context, i int) error {
		draw, err := g.at(ctx, g.file, g.points, i, stillChain(g.Seed, i+1))
		if draw != nil {
			rows[i] = draw.Select(append([]string{g.Echo}, g.Keep...)...)
		}
		return err
	})
	if err != nil || len(rows) == 0 {
		return &draws.Table{}, err
	}
	first := slices.IndexFunc(rows, func(t *draws.Table) bool { return t != nil })
	if first < 0 {
		return nil, &ProgramError{Name: g.name, Message: "the log density is not finite at any of the points"}
	}
	names := rows[first].Names
	for i := range rows {
		if rows[i] == nil {
			rows[i] = &draws.Table{Names: names, Rows: [][]float64{nanRow(len(names))}}
		}
	}
	out := draws.Stack(rows...)
	blankThrown(g.points.Rows, out.Rows, slices.Index(names, g.Echo))
	return out, nil
}

func (m *cmdstanModel) LogDensity(ctx context.Context, data standata.Data, points *draws.Table) ([]float64, error) {
	lp := nanRow(len(points.Rows))
	err := m.withData(ctx, data, func(ctx context.Context, file string) error {
		points := points.Select(m.built.Parameters...)
		if err := m.allAtOnce(ctx, file, points, lp); !errors.Is(err, errors.ErrUnsupported) {
			return m.nameMissing(ctx, file, points, err)
		}
		return parallel.Each(ctx, len(lp), func(ctx context.Context, i int) error {
			draw, err := m.at(ctx, file, points, i, stillChain(densitySeed, 1))
			if draw != nil {
				lp[i] = draw.Rows[0][0]
			}
			return err
		})
	})
	if err != nil {
		return nil, err
	}
	return lp, nil
}

// allAtOnce fills lp with no chain for each point, unless CmdStan is too old for that.
func (m *cmdstanModel) allAtOnce(ctx context.Context, file string, points *draws.Table, lp []float64) error {
	return m.engine.onCore(ctx, func() error {
		values, err := m.built.LogDensity(ctx, file, &csvio.File{Names: points.Names, Rows: points.Rows}, densitySeed)
		if err != nil {
			return fmt.Errorf("CmdStan failed in the log density of %s: %w", m.name, err)
		}
		for i, x := range values {
			if !math.IsInf(x, 0) {
				lp[i] = x
			}
		}
		return nil
	})
}

// at returns the draw of a chain that stays at point i, or nil if none can start there.
func (m *cmdstanModel) at(ctx context.Context, file string, points *draws.Table, i int, still cmdstan.Chain) (*draws.Table, error) {
	chain, err := m.chain(ctx, file, still, points.Point(i))
	if e, ok := errors.AsType[*cmdstan.RunError](err); ok && e.Rejection != "" && refusedPoint.MatchString(e.Log) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	// CmdStan draws at random what the point leaves out.
	if _, err := locate(m.name, points, chain.Draws.Select(m.built.Parameters...).Names); err != nil {
		return nil, err
	}
	return chain.Draws, nil
}

// refusedPoint matches the log of a chain that accepted its data, but not its initial values.
var refusedPoint = regexp.MustCompile(`Rejecting initial value|Unrecoverable error evaluating the log probability`)

func nanRow(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }
