package corpus

import (
	"context"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// Cut says how to cut a program's data into batches.
type Cut struct {
	Program, Data string // paths
	Groups        string // the value of --groups, or ""
	Batches       int
	// Batch returns that of row i among n, counting all from 0.
	Batch func(i, n int) int
	// Shuffle deals the rows at random, unless they are a series.
	Shuffle bool
}

// Apply cuts the data where stanwvo's own reading says that the rows are. A wrong reading cannot hide
// behind that, since the judge is the unchanged program on the whole.
func (c Cut) Apply(ctx context.Context, e engine.Engine) (whole standata.Data, batches []standata.Data, err error) {
	if _, whole, err = oracle.Load(c.Program, c.Data); err != nil {
		return nil, nil, err
	}
	request := route.Request{Batch: whole, Options: setting.Values{}, Settings: routes.Defaults()}
	if c.Groups != "" {
		request.Options["groups"] = strings.Split(c.Groups, ",")
	}
	if request.Program, err = routes.Load(c.Program); err != nil {
		return nil, nil, err
	}
	p, _, err := routes.First(ctx, func() (engine.Engine, error) { return e, nil }, request, sample.Sampler{Settings: request.Settings})
	if err != nil {
		return nil, nil, err
	}
	if n := p.Count(p.Complete(whole)); c.Batch(n-1, n) < c.Batches-1 || n < c.Batches {
		return whole, []standata.Data{whole}, nil
	}
	c.Shuffle = c.Shuffle && !p.Plan.Units.Sequential
	cutter := cutter{Cut: c, whole: whole, layout: p.Text.Whole, indices: flow.Names(p.Plan.Renumbered)}
	return whole, cutter.batches(), nil
}

type cutter struct {
	Cut
	whole   standata.Data
	layout  evidence.Layout
	indices []string // the columns that pick groups, which are the rows of the first set
}

func (c cutter) batches() (batches []standata.Data) {
	var homes [][]int // for each set, the batch of each row
	for _, set := range c.layout {
		homes = append(homes, c.deal(set, homes))
	}
	for k := range c.Batches {
		var rows []int
		for i, home := range slices.Concat(homes...) {
			if home == k {
				rows = append(rows, i)
			}
		}
		batches = append(batches, c.renumbered(c.layout.Take(c.whole, rows), homes[0], k))
	}
	return batches
}

// deal returns the batch of each row of a set. A row of a group goes with that group.
func (c cutter) deal(set evidence.Set, earlier [][]int) []int {
	homes := make([]int, set.Len(c.whole))
	if at := slices.IndexFunc(set.Columns, func(column evidence.Column) bool { return slices.Contains(c.indices, column.Name) }); at >= 0 {
		for i, group := range c.whole[set.Columns[at].Name].Vals {
			homes[i] = earlier[0][int(group)-1]
		}
		return homes
	}
	for i := range homes {
		homes[i] = c.Batch(i, len(homes))
	}
	if c.Shuffle {
		rand.New(rand.NewPCG(1, 0)).Shuffle(len(homes), func(i, j int) { homes[i], homes[j] = homes[j], homes[i] })
	}
	return homes
}

// renumbered numbers the groups of batch k from 1.
func (c cutter) renumbered(batch standata.Data, homes []int, k int) standata.Data {
	numbers, count := make([]float64, len(homes)), 0.0
	for group, home := range homes {
		if home == k {
			count++
			numbers[group] = count
		}
	}
	for _, name := range c.indices {
		for i, group := range batch[name].Vals {
			batch[name].Vals[i] = numbers[int(group)-1]
		}
	}
	return batch
}
