package embedded

import (
	"errors"
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/stanwvo/stanwvo/internal/posterior/hmc"
)

// sampleShaped is sample by the package hmc, on the library's gradients.
func (m *model) sampleShaped(c ChainOptions, report func(iterations int), rep *reply) ([][]float64, error) {
	if m.noOutputs != nil {
		return nil, m.noOutputs
	}
	start, err := m.startingPoint(c)
	if err != nil {
		return nil, err
	}
	if len(start) != len(c.Shape.Scale) {
		return nil, errors.New("a chain with a shape needs initial values of that size")
	}
	random := rand.New(rand.NewPCG(uint64(c.Seed), uint64(c.ID)))
	m.lib.seedRows(m.handle, random.Uint32())
	chain := hmc.NewChain(c.Shape, m.density, start, random)
	// NUTS ends half way along its trajectory on average, and its steps are shorter, so a third as many go as far.
	chain.StepSize, chain.Steps = c.StepSize, c.Steps/3
	chain.Adapt(c.Warmup, c.AdaptDelta)
	rep.StepSize, rep.InvMetric = chain.StepSize, c.Shape.Diagonal()

	rows := make([][]float64, c.Samples)
	for i := range rows {
		t, divergent := chain.Iterate(), 0.0
		if t.Divergent {
			divergent = 1
		} else if t.Mended {
			rep.Mended++
		}
		rows[i] = make([]float64, samplerColumns+len(m.Outputs))
		copy(rows[i], []float64{t.LogDensity, t.Accept, t.StepSize, float64(bits.Len(uint(t.Steps))), float64(t.Steps), divergent, t.Energy})
		if err := m.write(chain.Point(), rows[i][samplerColumns:]); err != nil {
			return nil, err
		}
		if c.Survey {
			rep.Survey.Add(chain.Survey())
		}
		if done := c.Warmup + i + 1; done%c.Refresh == 0 || i+1 == len(rows) {
			report(done)
		}
	}
	return rows, nil
}

// write puts the outputs at an unconstrained point in row. Where the program throws, all but the parameters are NaN.
func (m *model) write(q, row []float64) error {
	if m.lib.row(m.handle, q, row) == 0 {
		return nil
	}
	for j := range row {
		row[j] = math.NaN()
	}
	return m.constrain(q, row)
}

func (m *model) constrain(q, row []float64) error {
	if m.lib.constrain(m.handle, q, row) != 0 {
		return &Rejection{Message: "a draw cannot be put on the constrained scale"}
	}
	return nil
}
