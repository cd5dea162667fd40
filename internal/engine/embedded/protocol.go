package embedded

import (
	"bufio"
	"encoding/gob"
	"errors"
	"io"
	"unsafe"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/hmc"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Rejection is the library's refusal of a program, its data or a point.
type Rejection struct {
	Message string
	Limit   bool // the fault may be the library's, and CmdStan may well accept the same
}

func (r *Rejection) Error() string { return r.Message }

// Columns names what a model reads and writes, as in Stan CSV.
type Columns struct {
	Parameters []string
	Outputs    []string // parameters, transformed parameters and generated quantities
	Generated  int      // where the generated quantities begin in Outputs
	Seeded     bool     // the transformed data draw random numbers
}

// ChainOptions are the settings of one chain. Zero values of AdaptDelta, MaxTreedepth, Metric
// and StepSize mean Stan's defaults.
type ChainOptions struct {
	ID              int // from 1; with Seed, it selects the random stream
	Seed            uint32
	Warmup, Samples int
	AdaptDelta      float64
	MaxTreedepth    int
	Metric          string
	StepSize        float64
	InvMetric       []float64  // ignored unless its length suits the model and the metric
	Shape           *hmc.Shape // with Steps and Survey, as in the package engine
	Steps           float64
	Survey          bool
	Init            standata.Data
	InitRadius      float64
	Refresh         int                  // iterations between calls of Progress
	Progress        func(iterations int) // stays with the parent, since gob sends no functions
}

type operation int

const (
	opCompile operation = iota
	opLoad
	opSample
	opGenerate
	opLogDensity
	opUnconstrain
	opGradient
)

// request asks a worker to do one thing.
type request struct {
	Op      operation
	Program string // Stan for opCompile, MIR for opLoad
	Seed    uint32
	Chain   ChainOptions
	Keep    []int // indices into Columns.Outputs
	Free    bool  // the points are unconstrained

	Shapes        standata.Data // for opLoad, the variables without their values
	Transform     string        // for opLoad, the MIR of Instance.Transform, or ""
	TransformData []string      // the names of its data

	rows [][]float64 // the points or, for opLoad, the values of each variable in the order of their names
}

// reply answers a request, unless it only reports progress.
type reply struct {
	Iterations int // positive in a report of progress
	Rejection  *Rejection
	Failure    string

	MIR       string
	Columns   Columns
	StepSize  float64
	InvMetric []float64
	Survey    hmc.Survey
	Mended    int

	rows [][]float64 // the result for each point, or the draws
}

// conn carries messages between a worker and its parent. A message is a header in gob, then
// rows of numbers as they lie in memory: both ends are the same executable.
type conn struct {
	r   *bufio.Reader
	w   *bufio.Writer
	dec *gob.Decoder
	enc *gob.Encoder
}

func newConn(r io.Reader, w io.Writer) *conn {
	c := &conn{r: bufio.NewReader(r), w: bufio.NewWriter(w)}
	c.dec, c.enc = gob.NewDecoder(c.r), gob.NewEncoder(c.w)
	return c
}

func (c *conn) send(header any, rows [][]float64) error {
	lengths := slicex.Map(rows, func(row []float64) int { return len(row) })
	if err := errors.Join(c.enc.Encode(header), c.enc.Encode(lengths)); err != nil {
		return err
	}
	for _, row := range rows {
		_, _ = c.w.Write(asBytes(row)) // Flush returns the first error
	}
	return c.w.Flush()
}

func (c *conn) receive(header any) ([][]float64, error) {
	var lengths []int
	if err := c.dec.Decode(header); err != nil {
		return nil, err
	}
	err := c.dec.Decode(&lengths)
	rows := make([][]float64, len(lengths))
	for i := 0; i < len(rows) && err == nil; i++ {
		rows[i] = make([]float64, lengths[i])
		_, err = io.ReadFull(c.r, asBytes(rows[i]))
	}
	return rows, err
}

func asBytes(values []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
}
