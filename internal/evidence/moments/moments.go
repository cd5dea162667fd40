// Package moments follows statistics of the rows over any number of batches, without the rows. A few
// columns of values are described by their [Moments], which can be joined exactly, and from which
// each [Statistic] follows.
package moments

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
)

// Moments describes N rows of k columns.
type Moments struct {
	N    float64   `yaml:"n"`
	Mean []float64 `yaml:"mean,flow"`
	// Scatter is the k × k sum of the products of the deviations from Mean, by rows.
	Scatter []float64 `yaml:"scatter,flow"`
	// Min and Max are those of the first column. They are kept only where a statistic needs them.
	Min float64 `yaml:"min,omitempty"`
	Max float64 `yaml:"max,omitempty"`

	first []float64 // the first row, which is known only to Parse's result
}

// Size returns the length of the vector in which Stan gives the moments of k columns, as text.
func Size(k string) string { return "3 + (" + k + ") * (2 + (" + k + "))" }

// Parse reads that vector: N, Min and Max, and then Mean, the first row and Scatter.
func Parse(v []float64) Moments {
	k := int(math.Round(math.Sqrt(float64(len(v)-2)))) - 1
	return Moments{N: v[0], Min: v[1], Max: v[2], Mean: v[3 : 3+k], first: v[3+k : 3+2*k], Scatter: v[3+2*k:]}
}

// Fits reports whether m is well formed, and has as many columns as other.
func (m Moments) Fits(other Moments) bool {
	return m.N >= 0 && len(m.Mean) > 0 && len(m.Mean) == len(other.Mean) && len(m.Scatter) == len(m.Mean)*len(m.Mean)
}

func (m Moments) clone() Moments {
	m.Mean, m.Scatter, m.first = slices.Clone(m.Mean), slices.Clone(m.Scatter), nil
	return m
}

// Join returns the moments of the rows of a and b together. With d the difference of their means,
// the scatter gains d dᵀ Na Nb / (Na + Nb).
func Join(a, b Moments) Moments {
	if a.N == 0 {
		return b
	}
	if b.N == 0 {
		return a
	}
	out, k := a.clone(), len(a.Mean)
	out.N, out.Min, out.Max = a.N+b.N, min(a.Min, b.Min), max(a.Max, b.Max)
	for i := range k {
		d := b.Mean[i] - a.Mean[i]
		out.Mean[i] += d * b.N / out.N
		for j := range k {
			out.Scatter[i*k+j] += b.Scatter[i*k+j] + d*(b.Mean[j]-a.Mean[j])*a.N*b.N/out.N
		}
	}
	return out
}

// Moved returns the moments after each column has been shifted and scaled, as some other rows were
// when their moments went from one value to another. Both must come from Parse. It reports false if
// those rows are too much alike to show the scale.
func (m Moments) Moved(from, to Moments) (Moments, bool) {
	out, k := m.clone(), len(m.Mean)
	slopes := make([]float64, k)
	for i := range k {
		at := i*k + i
		switch {
		case from.Scatter[at] > 0:
			slopes[i] = math.Copysign(math.Sqrt(to.Scatter[at]/from.Scatter[at]), from.apart(i)*to.apart(i))
		case from.N == 0 || m.Scatter[at] > 0 || m.Mean[i] != from.Mean[i]:
			return m, false
		}
		out.Mean[i] = to.Mean[i] + slopes[i]*(m.Mean[i]-from.Mean[i])
		if from.Scatter[at] > 0 && from.apart(i) == 0 || math.IsNaN(out.Mean[i]) {
			return m, false
		}
	}
	for at := range out.Scatter {
		out.Scatter[at] *= slopes[at/k] * slopes[at%k]
	}
	low, high := out.Mean[0]+slopes[0]*(m.Min-m.Mean[0]), out.Mean[0]+slopes[0]*(m.Max-m.Mean[0])
	out.Min, out.Max = min(low, high), max(low, high)
	return out, true
}

// apart returns how far the first row is from the mean, in one column.
func (m Moments) apart(i int) float64 { return m.first[i] - m.Mean[i] }

// Varied returns moments that later rows might bring about. The rows are growth times as many, each
// mean and each sd has moved by about scale standard errors, and the extremes have gone further out.
func (m Moments) Varied(scale, growth float64, random *rand.Rand) Moments {
	if m.N == 0 {
		return m
	}
	out, k := m.clone(), len(m.Mean)
	out.N = math.Round(m.N * growth)
	step := min(1, scale/math.Sqrt(m.N)) // in sds, of which a few rows are not sure to within one
	stretch := make([]float64, k)
	for i := range k {
		sd := math.Sqrt(m.Scatter[i*k+i] / m.N)
		out.Mean[i] += step * sd * random.NormFloat64()
		stretch[i] = math.Exp(step * random.NormFloat64() / math.Sqrt2)
		if i == 0 {
			out.Min -= step * sd * random.ExpFloat64()
			out.Max += step * sd * random.ExpFloat64()
		}
	}
	for at := range out.Scatter {
		out.Scatter[at] *= growth * stretch[at/k] * stretch[at%k]
	}
	return out
}

// Round cuts a number to the digits on which both engines agree. They add in different orders, and
// so differ in the last few of a double's sixteen.
func Round(x float64) float64 {
	const digits = 12
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
	return x
}

// For returns the moments as they are stored for a statistic: without the extremes unless it needs
// them, and with zero for a mean that only rounding keeps from it.
func (m Moments) For(s Statistic) Moments {
	const noise = 1e-13 // of an sd
	out, k := m.clone(), len(m.Mean)
	if !s.IsExtreme() {
		out.Min, out.Max = 0, 0
	}
	for i, mean := range m.Mean {
		if math.Abs(mean) < noise*math.Sqrt(m.Scatter[i*k+i]/m.N) {
			out.Mean[i] = 0
		}
	}
	return out
}
