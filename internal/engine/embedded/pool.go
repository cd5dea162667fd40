package embedded

import (
	"context"
	"errors"
	"maps"
	"runtime/debug"
	"slices"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/stanwvo/stanwvo/internal/posterior/hmc"
)

// Chain is the output of one chain.
type Chain struct {
	Rows      [][]float64 // NUTS's seven columns, then Columns.Outputs
	StepSize  float64
	InvMetric []float64
	Survey    hmc.Survey
	Mended    int // as in the package engine
}

// Pool runs calls on worker processes, which it starts as they are needed and then reuses. It is
// safe for concurrent use. When the library refuses something, the error is a *Rejection.
type Pool struct {
	library string
	limit   float64 // on the bytes that the workers hold; 0 if the user has set none
	life    context.Context
	end     context.CancelFunc
	slots   *semaphore.Weighted // each call under way holds one
	loading sync.Mutex          // held while a worker loads large data

	mu   sync.Mutex
	idle []*worker
	busy map[*worker]bool
}

// NewPool returns a pool for the library that Install returned. Each call holds one of the
// slots, which others may share, so their number limits the workers.
func NewPool(library string, slots *semaphore.Weighted) (*Pool, error) {
	limit, err := memoryLimit()
	if err != nil {
		return nil, err
	}
	p := &Pool{library: library, limit: limit, slots: slots, busy: map[*worker]bool{}}
	p.life, p.end = context.WithCancel(context.Background())
	go p.watchMemory()
	return p, nil
}

// Close kills the workers and waits for them.
func (p *Pool) Close() {
	p.end()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stopIdle()
}

// stopIdle must be called with p.mu held.
func (p *Pool) stopIdle() {
	for _, w := range p.idle {
		_ = w.stop()
	}
	p.idle = nil
}

// Compile translates a Stan program to MIR.
func (p *Pool) Compile(ctx context.Context, source string) (mir string, err error) {
	err = p.with(ctx, Instance{}, func(w *worker) error {
		rep, err := w.call(ctx, &request{Op: opCompile, Program: source})
		mir = rep.MIR
		return err
	})
	return mir, err
}

// Columns returns the columns of a model. The other methods need a model that has parameters.
func (p *Pool) Columns(ctx context.Context, m Instance) (columns Columns, err error) {
	err = p.with(ctx, m, func(w *worker) error {
		err := p.load(ctx, w, m)
		columns = w.columns
		return err
	})
	return columns, err
}

// Sample runs one chain.
func (p *Pool) Sample(ctx context.Context, m Instance, opts ChainOptions) (chain Chain, err error) {
	err = p.with(ctx, m, func(w *worker) error {
		if err := p.load(ctx, w, m); err != nil {
			return err
		}
		rep, err := w.call(ctx, &request{Op: opSample, Chain: opts})
		chain = Chain{rep.rows, rep.StepSize, rep.InvMetric, rep.Survey, rep.Mended}
		return err
	})
	return chain, err
}

// load has the worker hold m, unless it does already.
func (p *Pool) load(ctx context.Context, w *worker, m Instance) error {
	if w.holds(m) {
		return nil
	}
	if m.large() {
		p.loading.Lock()
		defer p.loading.Unlock()
		p.freeMemoryFor(m)
	}
	w.loaded, m.Data = nil, maps.Clone(m.Data)
	rep, err := w.call(ctx, m.loadRequest())
	if err == nil {
		w.loaded, w.columns = &m, rep.Columns
	}
	return err
}

// freeMemoryFor frees what it can for m: this process's garbage, and the idle workers that hold
// other large data.
func (p *Pool) freeMemoryFor(m Instance) {
	debug.FreeOSMemory()
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, w := range p.idle {
		if w.loaded != nil && w.loaded.large() && !w.holds(m) {
			_ = w.stop() // take clears it away
		}
	}
}

// with lends a worker to use: one that holds m, if there is one.
func (p *Pool) with(ctx context.Context, m Instance, use func(*worker) error) error {
	if err := p.slots.Acquire(ctx, 1); err != nil {
		return err
	}
	defer p.slots.Release(1)
	w, err := p.take(m)
	if err != nil {
		return err
	}
	defer p.giveBack(w)
	return use(w)
}

func (p *Pool) take(m Instance) (*worker, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.life.Err() != nil {
		return nil, errors.New("the embedded engine is closed")
	}
	p.idle = slices.DeleteFunc(p.idle, (*worker).reap)
	if len(p.idle) == 0 {
		w, err := startWorker(p.life, p.library)
		if err != nil {
			return nil, err
		}
		p.idle = append(p.idle, w)
	}
	i := max(0, slices.IndexFunc(p.idle, func(w *worker) bool { return w.holds(m) }))
	w := p.idle[i]
	p.idle, p.busy[w] = slices.Delete(p.idle, i, i+1), true
	return w, nil
}

func (p *Pool) giveBack(w *worker) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.busy, w)
	if w.dead || w.tooLarge.Load() != nil || p.life.Err() != nil {
		_ = w.stop()
		return
	}
	p.idle = append(p.idle, w)
}
