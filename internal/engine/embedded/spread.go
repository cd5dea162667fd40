package embedded

import (
	"context"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/stanwvo/stanwvo/internal/sys/parallel"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// chunkPoints is how many points go to a worker at once, and share a random stream.
const chunkPoints = 64

// chunksEach is the fewest chunks that are worth another worker, whose loading of the model takes as long as two.
const chunksEach = 6

// Points are the rows of a table, and the column in it of each of a model's parameters. Without
// Columns, they are unconstrained.
type Points struct {
	Rows    [][]float64
	Columns []int
}

// Generate returns the outputs with the indices in keep at each point, or NaN where the program throws.
// seed gives that of the chunk which starts at a point.
func (p *Pool) Generate(ctx context.Context, m Instance, points Points, keep []int, seed func(start int) uint32) ([][]float64, error) {
	return p.spread(ctx, m, points, func(start int) *request {
		return &request{Op: opGenerate, Free: points.Columns == nil, Keep: keep, Seed: seed(start)}
	})
}

// LogDensity returns lp__ at each point, or NaN where it has no finite value.
func (p *Pool) LogDensity(ctx context.Context, m Instance, points Points) ([]float64, error) {
	rows, err := p.spread(ctx, m, points, func(int) *request { return &request{Op: opLogDensity} })
	return slices.Concat(rows...), err
}

// Unconstrain returns each point on the unconstrained scale.
func (p *Pool) Unconstrain(ctx context.Context, m Instance, points Points) ([][]float64, error) {
	return p.spread(ctx, m, points, func(int) *request { return &request{Op: opUnconstrain} })
}

// Gradients returns lp__, or NaN where it has no finite value, and then its gradient, at each unconstrained point.
func (p *Pool) Gradients(ctx context.Context, m Instance, free [][]float64) ([][]float64, error) {
	return p.spread(ctx, m, Points{Rows: free}, func(int) *request { return &request{Op: opGradient} })
}

// spread makes a request for each chunk of the points, and returns the row of each point. A worker stays
// until no chunk is left, so that calls made side by side on other data do not have it load m again and again.
func (p *Pool) spread(ctx context.Context, m Instance, points Points, requestFrom func(start int) *request) ([][]float64, error) {
	chunks := slices.Collect(slices.Chunk(points.Rows, chunkPoints))
	n, rows := len(chunks), make([][]float64, len(points.Rows))
	group, ctx := errgroup.WithContext(ctx)
	waiting, noneLeft := context.WithCancel(ctx)
	defer noneLeft()
	var taken atomic.Int64
	work := func(w *worker) error {
		for i := int(taken.Add(1)) - 1; i < n; i = int(taken.Add(1)) - 1 {
			if i == n-1 {
				noneLeft()
			}
			if err := p.load(ctx, w, m); err != nil {
				return err
			}
			req := requestFrom(i * chunkPoints)
			req.rows = chunks[i]
			if points.Columns != nil {
				req.rows = slicex.Map(chunks[i], func(row []float64) []float64 { return slicex.Pick(row, points.Columns) })
			}
			rep, err := w.call(ctx, req)
			if err != nil {
				return err
			}
			copy(rows[i*chunkPoints:], rep.rows)
		}
		return nil
	}
	for range min(n, parallel.Share(ctx), max(1, n/chunksEach)) {
		group.Go(func() error {
			err := p.with(waiting, m, work)
			if err == waiting.Err() && ctx.Err() == nil { // the others took all the chunks
				return nil
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return rows, nil
}
