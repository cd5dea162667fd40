package embedded

import (
	"bytes"
	"maps"
	"math"
	"runtime/debug"
	"slices"

	"github.com/stanwvo/stanwvo/internal/data/standata"
)

// Data reach a worker as they lie in memory. The worker spells them as JSON,
// the only form that the library reads.

// largeData is the number of values from which memory counts for more than time. While the library
// loads data it needs six times their size, and afterwards four.
const largeData = 2_000_000

// Instance is a compiled program with its data. Workers keep the last one that they were given.
type Instance struct {
	MIR  string // from Pool.Compile
	Data standata.Data
	Seed uint32 // for random numbers in transformed data

	// Transform, if set, has the same parameters and less data. It puts points on the unconstrained
	// scale sooner, and so changes no result.
	Transform *Instance
}

func (m Instance) large() bool { return m.Data.Size() >= largeData }

func (m Instance) same(other Instance) bool {
	return m.MIR == other.MIR && maps.EqualFunc(m.Data, other.Data, identical)
}

// identical reports whether two values are the same bit for bit. That takes no time if they share
// their numbers, as they mostly do.
func identical(a, b standata.Value) bool {
	if a.Int != b.Int || a.Tuple != b.Tuple || !slices.Equal(a.Dims, b.Dims) || len(a.Vals) != len(b.Vals) {
		return false
	}
	return len(a.Vals) == 0 || &a.Vals[0] == &b.Vals[0] ||
		slices.EqualFunc(a.Vals, b.Vals, func(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) })
}

// loadRequest returns the request that has a worker hold m.
func (m Instance) loadRequest() *request {
	req := &request{Op: opLoad, Program: m.MIR, Seed: m.Seed, Shapes: standata.Data{}}
	for _, name := range slices.Sorted(maps.Keys(m.Data)) {
		v := m.Data[name]
		req.Shapes[name] = standata.Value{Dims: v.Dims, Int: v.Int, Tuple: v.Tuple}
		req.rows = append(req.rows, v.Vals)
	}
	if m.Transform != nil {
		req.Transform, req.TransformData = m.Transform.MIR, slices.Collect(maps.Keys(m.Transform.Data))
	}
	return req
}

// release returns what is unused to the system, if the data are large enough for that to matter.
func (s *server) release() {
	if s.large {
		debug.FreeOSMemory()
		s.lib.trim()
	}
}

// takeData returns the data of a loadRequest, and its transform's. The request lets go of the values.
func (req *request) takeData() (all, few standata.Data) {
	all, few = standata.Data{}, standata.Data{}
	for i, name := range slices.Sorted(maps.Keys(req.Shapes)) {
		v := req.Shapes[name]
		v.Vals = req.rows[i]
		all[name] = v
		if slices.Contains(req.TransformData, name) {
			few[name] = v
		}
	}
	clear(req.rows)
	return all, few
}

// load replaces the server's model by the one in the request.
func (s *server) load(req *request) error {
	if s.model != nil {
		s.model.free()
		s.model = nil
		s.release()
	}
	data, few := req.takeData()
	s.large = data.Size() >= largeData
	json, err := spell(data)
	if err != nil {
		return err
	}
	s.release()
	defer s.release()
	s.model, err = newModel(s.lib, req.Program, json, req.Seed)
	if err != nil || req.Transform == "" {
		return err
	}
	if json, err = spell(few); err == nil {
		s.model.adopt(req.Transform, json)
	}
	return err
}

// longestNumber is the most characters that a number takes in JSON, with its comma. The memory
// that shorter ones leave unused is never touched, and so costs nothing.
const longestNumber = 25

// spell returns the data as JSON that ends with a NUL.
func spell(data standata.Data) ([]byte, error) {
	text := bytes.NewBuffer(make([]byte, 0, longestNumber*data.Size()))
	if err := standata.WriteJSON(text, data); err != nil {
		return nil, &Rejection{Message: "malformed data: " + err.Error()}
	}
	return append(text.Bytes(), 0), nil
}
