package embedded

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// model is a program bound to its data, inside a worker.
type model struct {
	Columns
	lib    *library
	handle uintptr
	size   int // of the unconstrained vector

	transform *model // unconstrains in this one's place, or is nil
	trusted   bool   // the transform has agreed with this one at a point

	noOutputs error    // why the library cannot compute Outputs, if it cannot
	spans     []span   // the parameters that have columns
	empty     []string // those that have none, as far as they are known
	lp        float64
	json      []byte
	msg       message
}

// span is the columns of one parameter.
type span struct {
	name       string
	start, end int
}

// newModel binds a program to data in JSON, which end with a NUL.
func newModel(lib *library, mir string, data []byte, seed uint32) (*model, error) {
	m := &model{lib: lib, msg: newMessage()}
	m.handle = lib.newModel(mir, data, &modelOpts{seed: seed, threadsPerChain: 1}, m.msg, len(m.msg))
	if m.handle == 0 {
		return nil, refusal(m.msg.text())
	}
	m.size, m.Seeded = int(lib.nUnconstrained(m.handle)), lib.randomData(m.handle) != 0
	for i := range lib.nParameters(m.handle) {
		column := lib.parameterName(m.handle, i)
		m.Parameters = append(m.Parameters, column)
		if name := draws.Variable(column); i == 0 || name != m.spans[len(m.spans)-1].name {
			m.spans = append(m.spans, span{name: name, start: int(i)})
		}
		m.spans[len(m.spans)-1].end = int(i) + 1
	}
	for i := range lib.nColumns(m.handle) {
		m.Outputs = append(m.Outputs, lib.columnName(m.handle, i))
	}
	m.Generated = int(lib.firstGenerated(m.handle))
	if len(m.Outputs) == 0 {
		m.Outputs, m.Generated = m.Parameters, len(m.Parameters)
	}
	m.noOutputs = missingOutputs(lib.warnings(m.handle))
	return m, nil
}

func (m *model) free() {
	m.dropTransform()
	m.lib.freeModel(m.handle)
}

// adopt takes another program as the model's transform, if it loads and has the same parameters.
func (m *model) adopt(mir string, data []byte) {
	m.transform, _ = newModel(m.lib, mir, data, 0)
	if m.transform != nil && (m.transform.size != m.size || !slices.Equal(m.transform.Parameters, m.Parameters)) {
		m.dropTransform()
	}
}

func (m *model) dropTransform() {
	if m.transform != nil {
		m.transform.free()
		m.transform = nil
	}
}

// unconstrain writes to q the unconstrained form of a point. The model itself judges the first
// point, and any that its transform refuses.
func (m *model) unconstrain(point, q []float64) error {
	if m.transform == nil || m.transform.unconstrain(point, q) != nil {
		return m.unconstrainItself(point, q)
	}
	if m.trusted {
		return nil
	}
	quick := slices.Clone(q)
	err := m.unconstrainItself(point, q)
	m.trusted = err == nil && bytes.Equal(asBytes(q), asBytes(quick))
	if !m.trusted {
		m.dropTransform()
	}
	return err
}

func (m *model) unconstrainItself(point, q []float64) error {
	for m.lib.unconstrain(m.handle, m.encode(point), q, m.msg, len(m.msg)) != 0 {
		// The library wants parameters of size zero too, and names them only by missing them.
		r := m.msg.rejection()
		_, name, missing := strings.Cut(r.Message, "no starting value for parameter ")
		if !missing || slices.Contains(m.empty, name) {
			return r
		}
		m.empty = append(m.empty, name)
	}
	return nil
}

// encode writes a point as JSON for the library, which takes containers flat, in column order.
func (m *model) encode(point []float64) string {
	b := append(m.json[:0], '{')
	for _, name := range m.empty {
		b = append(b, `"`+name+`":[],`...)
	}
	for _, s := range m.spans {
		b = append(b, `"`+s.name+`":[`...)
		for _, x := range point[s.start:s.end] {
			if notFinite(x) {
				b = strconv.AppendQuote(b, strings.TrimPrefix(fmt.Sprint(x), "+")) // "Inf", "-Inf" or "NaN"
			} else {
				b = strconv.AppendFloat(b, x, 'e', -1, 64)
			}
			b = append(b, ',')
		}
		b = append(b[:len(b)-1], "],"...)
	}
	m.json = append(b[:len(b)-1], '}')
	return string(m.json)
}

// generate returns the outputs with the indices in keep at each point, or NaN where the program throws.
func (m *model) generate(points [][]float64, free bool, keep []int, seed uint32) (rows [][]float64, err error) {
	if m.noOutputs != nil {
		return nil, m.noOutputs
	}
	q, outputs := make([]float64, m.size), make([]float64, len(m.Outputs))
	var thrownAt []float64
	m.lib.seedRows(m.handle, seed)
	for _, point := range points {
		if free {
			err = m.checkSize(point)
			copy(q, point)
		} else {
			err = m.unconstrain(point, q)
		}
		if err != nil {
			return nil, err
		}
		if m.lib.row(m.handle, q, outputs) == 0 {
			rows = append(rows, slicex.Pick(outputs, keep))
			continue
		}
		rows = append(rows, slices.Repeat([]float64{math.NaN()}, len(keep)))
		if thrownAt == nil {
			thrownAt = slices.Clone(q)
		}
	}
	if thrownAt != nil {
		err = m.limitAt(thrownAt)
	}
	return rows, err
}

// density is an hmc.Density.
func (m *model) density(q, gradient []float64) float64 {
	failed, _, _ := purego.SyscallN(m.lib.gradient, m.handle,
		uintptr(unsafe.Pointer(unsafe.SliceData(q))), uintptr(unsafe.Pointer(&m.lp)), uintptr(unsafe.Pointer(unsafe.SliceData(gradient))))
	if int32(failed) != 0 || notFinite(m.lp) {
		return math.NaN()
	}
	return m.lp
}

// logDensity returns a row with lp__ for each point, or with NaN where that is not finite.
func (m *model) logDensity(points [][]float64) [][]float64 {
	q, grad := make([]float64, m.size), make([]float64, m.size)
	return slicex.Map(points, func(point []float64) []float64 {
		if m.unconstrain(point, q) != nil {
			return []float64{math.NaN()}
		}
		return []float64{m.density(q, grad)}
	})
}

func (m *model) unconstrainAll(points [][]float64) (rows [][]float64, err error) {
	for i := 0; i < len(points) && err == nil; i++ {
		rows = append(rows, make([]float64, m.size))
		err = m.unconstrain(points[i], rows[i])
	}
	return rows, err
}

// gradients returns a row for each unconstrained point, with lp__ or NaN, and then the gradient.
func (m *model) gradients(points [][]float64) (rows [][]float64, err error) {
	for _, q := range points {
		if err := m.checkSize(q); err != nil {
			return nil, err
		}
		row := make([]float64, 1+m.size)
		if row[0] = m.density(q, row[1:]); slices.ContainsFunc(row, notFinite) {
			row[0] = math.NaN()
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func (m *model) checkSize(q []float64) error {
	if len(q) != m.size {
		return &Rejection{Message: fmt.Sprintf("an unconstrained point has %d values, not %d", len(q), m.size)}
	}
	return nil
}

func notFinite(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }
