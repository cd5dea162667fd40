package wvo

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/sys/linalg"
)

const (
	// largest is a size beyond which sums of squares may overflow.
	largest = 1e100
	// With fewer than pointsPerWeight points for each, weights fit their noise.
	pointsPerWeight = 2
)

// finite also rejects numbers that are too large to work with.
func finite(v float64) bool { return math.Abs(v) < largest }

// draws returns the number of points that are posterior draws.
func (p Problem) draws() int {
	n := len(p.Target)
	for _, rung := range p.Rungs {
		n -= rung.Points
	}
	return n
}

// capacity returns how many weights the draws can determine.
func (p Problem) capacity() int { return max(1, p.draws()/pointsPerWeight) }

func (p Problem) validate() error {
	if p.LogLik == nil || p.LogLik.IsEmpty() {
		return errors.New("wvo: there are no candidates")
	}
	points, _ := p.LogLik.Dims()
	switch {
	case len(p.Target) != points:
		return fmt.Errorf("wvo: the target has %d points but the candidates have %d", len(p.Target), points)
	case slices.ContainsFunc(p.Rungs, func(r Rung) bool { return r.Points < 0 || r.Points > points || !(r.Scale >= 1) || !finite(r.Scale) }):
		return errors.New("wvo: a rung needs some of the points, and a scale of 1 or more")
	case p.draws() < 2:
		return fmt.Errorf("wvo: at least 2 posterior draws are needed; found %d", p.draws())
	case !(p.Total > 0) || !finite(p.Total):
		return fmt.Errorf("wvo: the total weight is %g; it must be positive and finite", p.Total)
	}
	for s, t := range p.Target[:p.draws()] {
		if !finite(t) {
			return fmt.Errorf("wvo: the target log likelihood is %g at draw %d", t, s+1)
		}
	}
	return nil
}

// usable validates p and lists the candidates that are finite at every draw.
func (p Problem) usable() ([]int, error) {
	if err := p.validate(); err != nil {
		return nil, err
	}
	_, n := p.LogLik.Dims()
	sums := make([]float64, n)
	linalg.Blocks(n, sumBlock, p.draws(), func(lo, hi int) {
		for s := range p.draws() {
			floats.Add(sums[lo:hi], p.LogLik.RawRowView(s)[lo:hi])
		}
	})
	var cols []int
	for j, sum := range sums {
		if finite(sum) {
			cols = append(cols, j)
		}
	}
	if cols == nil {
		return nil, fmt.Errorf("wvo: none of the %d candidates has a finite log likelihood at every draw", n)
	}
	return cols, nil
}

// errors returns, for each of cols, the error r that giving it all the weight
// would leave, centred over the draws and divided by √draws, followed by the
// errors at some rows of the rungs. Shares u ≥ 0 with Σu = 1 leave the same
// combination of these vectors, and half its squared length approximates KL.
func (p Problem) errors(cols []int, onRungs []int) [][]float64 {
	draws := p.draws()
	rows := append(upTo(draws), onRungs...)
	target := make([]float64, len(rows))
	for i, s := range rows {
		target[i] = p.Target[s] - p.Target[0]
	}
	out := make([][]float64, len(cols))
	linalg.Blocks(len(cols), fillBlock, fillCost*len(rows), func(lo, hi int) {
		block := out[lo:hi]
		allocate(block, len(rows))
		p.transpose(block, rows, cols[lo:hi])
		for _, col := range block {
			col = col[:len(rows)]
			floats.AddConst(-col[0], col) // first, so that a large offset costs no digits
			floats.Scale(p.Total, col)
			floats.Sub(col, target)
			floats.AddConst(-linalg.Sum(col[:draws])/float64(draws), col)
			floats.Scale(1/math.Sqrt(float64(draws)), col[:draws])
		}
	})
	return out
}

// transpose sets dst[j][i] to LogLik[rows[i], cols[j]], a few rows at a time so
// that both sides are used by the cache line.
func (p Problem) transpose(dst [][]float64, rows, cols []int) {
	row := func(i int) []float64 { return p.LogLik.RawRowView(rows[i]) }
	i := 0
	for ; i+8 <= len(rows); i += 8 {
		r0, r1, r2, r3 := row(i), row(i+1), row(i+2), row(i+3)
		r4, r5, r6, r7 := row(i+4), row(i+5), row(i+6), row(i+7)
		for j, c := range cols {
			d := dst[j][i : i+8 : i+8]
			d[0], d[1], d[2], d[3] = r0[c], r1[c], r2[c], r3[c]
			d[4], d[5], d[6], d[7] = r4[c], r5[c], r6[c], r7[c]
		}
	}
	for ; i < len(rows); i++ {
		for j, c := range cols {
			dst[j][i] = row(i)[c]
		}
	}
}

// allocate fills cols with zero vectors that have space for n values and for
// the one more that a pursuit stores at the end.
func allocate(cols [][]float64, n int) {
	n = linalg.Pad(n + 1)
	data := make([]float64, n*len(cols))
	for j := range cols {
		cols[j] = data[j*n : (j+1)*n]
	}
}

// upTo returns 0, 1, …, n−1.
func upTo(n int) []int {
	s := make([]int, n)
	for i := range s {
		s[i] = i
	}
	return s
}

// pick returns the elements of s at the given positions.
func pick[T any](s []T, at []int) []T {
	out := make([]T, len(at))
	for i, j := range at {
		out[i] = s[j]
	}
	return out
}
