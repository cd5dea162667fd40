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
	"github.com/stanwvo/stanwvo/internal/engine/embedded"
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

func (m *cmdstanModel) Generate(ctx context.Context, data standata.Data, points *draws.Table, opts GenerateOptions) (*draws.Table, error) {
	n := len(points.Rows)
	chunks := make([]*draws.Table, max(1, min(n/chunkPoints, maxChunks)))
	if m.randomData {
		chunks = chunks[:1]
	}
	err := m.withData(ctx, data, func(ctx context.Context, file string) error {
		points := points.Select(m.built.Parameters...)
		err := parallel.Each(ctx, len(chunks), func(ctx context.Context, i int) error {
			start, end, seed := i*n/len(chunks), (i+1)*n/len(chunks), opts.Seed
			if start > 0 {
				seed = opts.chunkSeed(start)
			}
			return m.engine.onCore(ctx, func() error {
				f, err := m.built.Generate(ctx, file, &csvio.File{Names: points.Names, Rows: points.Rows[start:end]}, seed, opts.keeps)
				if err != nil {
					return fmt.Errorf("CmdStan failed in the generated quantities of %s: %w", m.name, err)
				}
				chunks[i] = &draws.Table{Names: f.Names, Rows: f.Rows}
				return nil
			})
		})
		return m.nameMissing(ctx, file, points, err)
	})
	if err != nil {
		return nil, err
	}
	return draws.Stack(chunks...), nil
}

// nameMissing improves on err if it says that the points lack a column. CmdStan does not say which,
// but a chain shows them all.
func (m *cmdstanModel) nameMissing(ctx context.Context, file string, points *draws.Table, err error) error {
	if strings.HasPrefix(rejection(err), "Mismatch between") {
		if _, missing := m.at(ctx, file, points, 0); missing != nil {
			return missing
		}
	}
	return err
}

func (m *cmdstanModel) LogDensity(ctx context.Context, data standata.Data, points *draws.Table) ([]float64, error) {
	lp := slices.Repeat([]float64{math.NaN()}, len(points.Rows))
	err := m.withData(ctx, data, func(ctx context.Context, file string) error {
		points := points.Select(m.built.Parameters...)
		if err := m.allAtOnce(ctx, file, points, lp); !errors.Is(err, errors.ErrUnsupported) {
			return m.nameMissing(ctx, file, points, err)
		}
		return parallel.Each(ctx, len(lp), func(ctx context.Context, i int) error {
			draw, err := m.at(ctx, file, points, i)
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

// allAtOnce fills lp with no chain for each point, which CmdStan 2.33 cannot do.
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
func (m *cmdstanModel) at(ctx context.Context, file string, points *draws.Table, i int) (*draws.Table, error) {
	still := cmdstan.Chain{ID: 1, Seed: densitySeed, Samples: 1, MaxTreedepth: 1, StepSize: embedded.StillStep}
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
