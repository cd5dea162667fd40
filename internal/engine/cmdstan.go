package engine

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/stanwvo/stanwvo/cmdstan"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/hmc"
	"github.com/stanwvo/stanwvo/internal/sys/cache"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
)

var errClosed = errors.New("the engine is closed")

type cmdstanEngine struct {
	install *cmdstan.Installation
	slots   *semaphore.Weighted // each build or model process under way holds one
	checks  func() (Engine, error)

	life  context.Context
	end   context.CancelFunc
	calls sync.RWMutex // held for reading by each call under way
}

func newCmdStan(install *cmdstan.Installation) *cmdstanEngine {
	e := &cmdstanEngine{install: install, slots: newSlots()}
	e.checks = sync.OnceValues(e.openChecks)
	e.life, e.end = context.WithCancel(context.Background())
	return e
}

func (e *cmdstanEngine) Name() string { return "cmdstan " + e.install.Version }

func (e *cmdstanEngine) Close() error {
	e.end()
	e.calls.Lock()
	defer e.calls.Unlock()
	return nil
}

// call runs do under a context that Close ends, and has Close wait for it.
func (e *cmdstanEngine) call(ctx context.Context, do func(context.Context) error) error {
	e.calls.RLock()
	defer e.calls.RUnlock()
	if e.life.Err() != nil {
		return errClosed
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(e.life, cancel)()
	return do(ctx)
}

// onCore calls do once a core is free.
func (e *cmdstanEngine) onCore(ctx context.Context, do func() error) error {
	if err := e.slots.Acquire(ctx, 1); err != nil {
		return err
	}
	defer e.slots.Release(1)
	return do()
}

func (e *cmdstanEngine) Compile(ctx context.Context, name, source string) (Compiled, error) {
	m := &cmdstanModel{engine: e, name: name, randomData: randomData.MatchString(source)}
	err := e.call(ctx, func(ctx context.Context) error {
		return e.onCore(ctx, func() (err error) {
			m.built, err = e.install.Build(ctx, source, cmdstan.BuildOptions{
				Status: func(string) func() { return progress.Begin(ctx, "building "+name).Finish },
			})
			return err
		})
	})
	if rejection(err) != "" {
		return nil, tooOld(m.explain(err), source, e.install.Version)
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}

type cmdstanModel struct {
	engine     *cmdstanEngine
	built      *cmdstan.Executable
	name       string
	randomData bool // the transformed data may depend on the seed
}

// rejection returns Stan's words if err is its refusal of a program, data or point, and else "".
func rejection(err error) string {
	if e, ok := errors.AsType[*cmdstan.RunError](err); ok {
		return e.Rejection
	}
	return ""
}

// explain turns Stan's refusals into ProgramErrors.
func (m *cmdstanModel) explain(err error) error {
	if words := rejection(err); words != "" {
		return programError(m.name, words)
	}
	return err
}

// withData calls do with a scratch file that holds the data which the program declares.
func (m *cmdstanModel) withData(ctx context.Context, data standata.Data, do func(ctx context.Context, file string) error) error {
	if len(m.built.Parameters) == 0 {
		return noParameters(m.name)
	}
	return m.explain(m.engine.call(ctx, func(ctx context.Context) error {
		scratch, err := cache.NewScratch(os.TempDir())
		if err != nil {
			return err
		}
		defer func() { _ = scratch.Remove() }()
		f, err := os.Create(filepath.Join(scratch.Dir, "data.json"))
		if err != nil {
			return err
		}
		if err := errors.Join(standata.WriteJSON(f, only(data, m.built.Data)), f.Close()); err != nil {
			return err
		}
		return do(ctx, f.Name())
	}))
}

func only(data standata.Data, names []string) standata.Data {
	kept := maps.Clone(data)
	maps.DeleteFunc(kept, func(name string, _ standata.Value) bool { return !slices.Contains(names, name) })
	return kept
}

func (m *cmdstanModel) Sample(ctx context.Context, data standata.Data, opts SampleOptions) ([]Chain, error) {
	if err := opts.validate(); err != nil {
		return nil, err
	}
	chains, progress := make([]Chain, opts.Chains), opts.tally()
	err := m.withData(ctx, data, func(ctx context.Context, file string) error {
		return parallel.Each(ctx, opts.Chains, func(ctx context.Context, i int) (err error) {
			init, tuning := opts.start(i)
			settings := cmdstan.Chain{
				ID: opts.id(i), Seed: opts.Seed, Warmup: opts.Warmup, Samples: opts.Samples,
				AdaptDelta: opts.AdaptDelta, MaxTreedepth: opts.MaxTreedepth, Metric: opts.Metric,
				StepSize: tuning.StepSize, InvMetric: tuning.InvMetric, InitRadius: opts.InitRadius,
				Progress: func(iterations int) { progress(i, iterations) },
			}
			if tuning.Shape != nil {
				settings.Metric, settings.InvMetric = metricFor(tuning, data.Size())
				settings.KeepMetric = true
			}
			var survey hmc.Survey
			if opts.Survey {
				settings.Diagnostics = func(rows [][]float64) { survey = surveyIn(rows) }
			}
			chains[i], err = m.chain(ctx, file, settings, only(init, m.built.Parameters))
			if chains[i].Survey = survey; tuning.Shape != nil {
				tuning.StepSize, tuning.InvMetric = chains[i].Tuning.StepSize, tuning.Shape.Diagonal()
				chains[i].Tuning = tuning
			}
			return err
		})
	})
	if err != nil {
		return nil, err
	}
	return chains, nil
}

// chain runs one chain on the data in file.
func (m *cmdstanModel) chain(ctx context.Context, file string, settings cmdstan.Chain, init standata.Data) (chain Chain, err error) {
	if len(init) > 0 {
		var json bytes.Buffer
		if err := standata.WriteJSON(&json, init); err != nil {
			return Chain{}, err
		}
		settings.Init = json.Bytes()
	}
	err = m.engine.onCore(ctx, func() error {
		f, err := m.built.Sample(ctx, file, settings)
		if err == nil {
			chain = Chain{Draws: &draws.Table{Names: f.Names, Rows: f.Rows}, Tuning: Tuning{InvMetric: f.InvMetric}}
		}
		return err
	})
	if err != nil {
		return Chain{}, fmt.Errorf("CmdStan failed in chain %d of %s: %w", settings.ID, m.name, err)
	}
	if first := chain.Draws.Pick([]int{0}); len(first.Select(m.built.Parameters...).Names) == 0 {
		return Chain{}, noParameters(m.name)
	}
	chain.Tuning.StepSize = chain.Draws.Column("stepsize__")[0] // the comments round it
	return chain, nil
}
