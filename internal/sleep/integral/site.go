package integral

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// sites say where the effects of each group are expected: at centre + root·x, for a standard normal x.
type sites struct {
	d       int
	centres []float64 // d for each group
	roots   []float64 // d × d for each group, by rows
}

func (s sites) clone() sites { return sites{s.d, slices.Clone(s.centres), slices.Clone(s.roots)} }

// at returns the effects of all the groups at x.
func (s sites) at(x []float64) []float64 {
	effects := slices.Clone(s.centres)
	for k := range effects {
		for j, along := range x {
			effects[k] += s.roots[k*s.d+j] * along
		}
	}
	return effects
}

// slope turns a gradient into the slope of one group's log density along the jth axis of its site.
func (s sites) slope(gradient []float64, group, j int) (sum float64) {
	for k := group * s.d; k < (group+1)*s.d; k++ {
		sum += s.roots[k*s.d+j] * gradient[k]
	}
	return sum
}

// logVolume returns the log of the product of the roots' determinants. They are triangular.
func (s sites) logVolume() (sum float64) {
	for k := range s.centres {
		sum += math.Log(s.roots[k*s.d+k%s.d])
	}
	return sum
}

// search is Newton's method for the sites at one point, for all groups at once. It takes the slopes one sd to either
// side of each centre. It ends where they cancel, and are those of a standard normal.
type search struct {
	sites
	point int
	// A group's next step may be as long as its trust. That grows while the steps go on one way, and shrinks when they turn.
	trust, last []float64
	done        bool
}

func newSearch(from sites, point int, leastTrust float64) *search {
	const sds = 4
	s := &search{sites: from.clone(), point: point, last: make([]float64, len(from.centres))}
	for root := range slices.Chunk(from.roots, from.d*from.d) {
		s.trust = append(s.trust, max(leastTrust, sds*floats.Norm(root, 2)))
	}
	return s
}

// probes returns where the next step needs the gradient: up and then down each axis.
func (s *search) probes() (all []At) {
	for j := range 2 * s.d {
		x := make([]float64, s.d)
		x[j/2] = float64(1 - 2*(j%2))
		all = append(all, At{s.point, s.at(x)})
	}
	return all
}

// step moves the sites, given the values at the probes.
func (s *search) step(values []Value) {
	// An sd may grow fourfold at a step. A site is good enough if the last step changed it by less than near sds.
	const leastPivot, near = 1.0 / 16, 0.5
	if slices.ContainsFunc(values, func(v Value) bool { return math.IsNaN(v.Log) }) {
		s.retreat()
		return
	}
	d := s.d
	factor, move, slopes := make([]float64, d*d), make([]float64, d), make([]float64, 2*d*d)
	s.done = true
	for g := range s.trust {
		for k := range slopes {
			slopes[k] = s.slope(values[k/d].Gradient, g, k%d)
		}
		root, last := s.roots[g*d*d:][:d*d], s.last[g*d:][:d]
		// Factorise the curvature row by row. Each row gives an axis of the new root, and the move along it.
		for i := range d {
			move[i] = 0
			for probe := range 2 * d {
				move[i] += slopes[probe*d+i] / float64(2*d)
			}
			for j := range i + 1 {
				bend := (slopes[(2*i+1)*d+j] - slopes[2*i*d+j] + slopes[(2*j+1)*d+i] - slopes[2*j*d+i]) / 4
				bend -= floats.Dot(factor[i*d:][:j], factor[j*d:][:j])
				if j < i {
					factor[i*d+j] = bend / factor[j*d+j]
				} else {
					factor[i*d+i] = math.Sqrt(max(bend, leastPivot))
				}
			}
			move[i] = (move[i] - floats.Dot(factor[i*d:][:i], move[:i])) / factor[i*d+i]
			for row := range slices.Chunk(root, d) {
				row[i] = (row[i] - floats.Dot(factor[i*d:][:i], row[:i])) / factor[i*d+i]
			}
			s.done = s.done && math.Abs(move[i]) < near && math.Abs(factor[i*d+i]-1) < near/2
		}
		length, onward := 0.0, 0.0
		for k := range last {
			next := floats.Dot(root[k*d:][:d], move)
			length, onward, last[k] = length+next*next, onward+next*last[k], next
		}
		length = math.Sqrt(length)
		if onward < 0 {
			s.trust[g] = max(s.trust[g]/2, floats.Norm(root, 2))
		}
		if length > s.trust[g] {
			floats.Scale(s.trust[g]/length, last)
			s.done = false
			if onward >= 0 {
				s.trust[g] *= 2
			}
		}
		floats.Add(s.centres[g*d:][:d], last)
	}
}

// retreat goes half of the last step back, and probes nearer to the centres. Nothing tells which group has no finite density.
func (s *search) retreat() {
	floats.Scale(0.5, s.last)
	floats.Sub(s.centres, s.last)
	floats.Scale(0.5, s.roots)
	floats.Scale(0.5, s.trust)
}

// locate carries out some searches side by side. One that is not done at the end has a rough site.
func (g Groups) locate(ctx context.Context, searches []*search) error {
	const mostSteps = 40
	for range mostSteps {
		searches = slicex.Filter(searches, func(s *search) bool { return !s.done })
		if len(searches) == 0 {
			break
		}
		values, err := g.Density(ctx, slicex.FlatMap(searches, (*search).probes))
		if err != nil {
			return err
		}
		for i, s := range searches {
			s.step(values[2*g.Effects*i:][:2*g.Effects])
		}
	}
	return nil
}

// firstSites finds the sites at the first point with nothing to go by. It also returns how far off, in their sds, the
// searches from other starts end, as they do where an effect has several modes.
func (g Groups) firstSites(ctx context.Context) (_ sites, apart float64, err error) {
	const narrow = 0.01 // an sd at which even a steep likelihood stays finite
	d := g.Effects
	var searches []*search
	for _, start := range []float64{0, 2, -2} { // the ends of the range in which Stan starts
		from := sites{d, slices.Repeat([]float64{start}, g.Count*d), make([]float64, g.Count*d*d)}
		for k := range from.centres {
			from.roots[k*d+k%d] = narrow
		}
		searches = append(searches, newSearch(from, 0, 1))
	}
	if err := g.locate(ctx, searches); err != nil {
		return sites{}, 0, err
	}
	found := searches[0].sites
	for _, other := range slicex.Filter(searches[1:], func(s *search) bool { return s.done }) {
		for k, centre := range other.centres {
			apart = max(apart, math.Abs(centre-found.centres[k])/floats.Norm(found.roots[k*d:][:d], 2))
		}
	}
	return found, apart, nil
}
