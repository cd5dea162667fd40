package match

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

// Probe is a few points at one scale: 1 for draws, and more for a rung of the ladder.
type Probe struct {
	*draws.Table
	Scale float64
}

// Stacked returns the points of all the probes, in their order.
func Stacked(probes []Probe) *draws.Table {
	tables := make([]*draws.Table, len(probes))
	for i, p := range probes {
		tables[i] = p.Table
	}
	return draws.Stack(tables...)
}

// Probes returns n draws, and n points of each rung, given the weight of the batch. A route
// measures at them how far its own approximations hold.
func Probes(in Input, weight float64, n int) []Probe {
	p := newPoints(in, weight, in.Stream(probeStream))
	probes := []Probe{{p.training.First(n), 1}}
	for k, scale := range p.scales {
		probes = append(probes, Probe{p.rung(k, n), scale})
	}
	return probes
}

// Loss returns the KL that an error in a log likelihood would cause out at the probe's scale. It
// passes over points at which the error is not finite.
func (p Probe) Loss(misses []float64) float64 {
	if misses = slices.DeleteFunc(slices.Clone(misses), NotFinite); len(misses) < 2 {
		return math.Inf(1)
	}
	return stat.Variance(misses, nil) / (2 * p.Scale * p.Scale)
}
