package embedded

import (
	"bytes"
	"errors"
	"maps"
	"math"
	"runtime/debug"
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/standata"
)

// Data reach a worker as JSON, in pieces, so that the parent never holds the text and the worker
// holds it once.

// largeData is the number of values from which memory counts for more than time. While the library
// loads data it needs six times their size, and afterwards four.
const largeData = 2_000_000

// Model is a compiled program with its data. Workers keep the last one that they were given.
type Model struct {
	MIR  string // from Pool.Compile
	Data standata.Data
	Seed uint32 // for random numbers in transformed data
}

func (m Model) large() bool {
	n := 0
	for _, v := range m.Data {
		n += len(v.Vals)
	}
	return n >= largeData
}

func (m Model) same(other Model) bool {
	return m.MIR == other.MIR && m.Seed == other.Seed && maps.EqualFunc(m.Data, other.Data, identical)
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

// errData is wrapped by the error for data that cannot be written as JSON.
var errData = errors.New("malformed data")

// pieceWriter sends what is written to it as pieces of the data for the next opLoad. It leaves it
// to that request to find that the worker is gone.
type pieceWriter struct{ conn *conn }

func (w pieceWriter) Write(piece []byte) (int, error) {
	_ = w.conn.send(&request{Op: opData, Piece: piece}, nil)
	return len(piece), nil
}

// load replaces the server's model by one with the data that have been sent.
func (s *server) load(req *request) (err error) {
	release := func() {
		if req.Large || s.large {
			debug.FreeOSMemory()
			s.lib.trim()
		}
	}
	if s.model != nil {
		s.lib.freeModel(s.model.handle)
	}
	json := bytes.Join(append(s.pieces, []byte{0}), nil)
	s.pieces = nil
	release()
	s.model, err = newModel(s.lib, req.Program, json, req.Seed)
	release()
	s.large = req.Large
	return err
}
