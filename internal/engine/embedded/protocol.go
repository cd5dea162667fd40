package embedded

import (
	"bufio"
	"encoding/gob"
	"errors"
	"io"
	"unsafe"

	"github.com/stanwvo/stanwvo/internal/data/standata"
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
	InvMetric       []float64 // ignored unless its length suits the model and the metric
	Init            standata.Data
	InitRadius      float64
	Refresh         int // iterations between reports of progress
}

type operation int

const (
	opCompile operation = iota
	opData              // has no reply
	opLoad
	opSample
	opGenerate
	opLogDensity
)

// request asks a worker to do one thing. The values that follow it are points, by rows.
type request struct {
	Op      operation
	Program string // Stan for opCompile, MIR for opLoad
	Seed    uint32
	Chain   ChainOptions
	Keep    []int // indices into Columns.Outputs

	Name  string         // of the variable, for opData
	Shape standata.Value // the variable without its values, which follow in place of points

	Transform     string        // for opLoad, the MIR of Model.Transform, or ""
	TransformData []string      // the names of its data
	data          standata.Data // for opLoad; they go ahead of it
}

// reply answers a request, unless it only reports progress. The values that follow it are the
// results, by rows.
type reply struct {
	Iterations int // positive in a report of progress
	Rejection  *Rejection
	Failure    string

	MIR       string
	Columns   Columns
	StepSize  float64
	InvMetric []float64
}

func (r *reply) err() error {
	switch {
	case r.Rejection != nil:
		return r.Rejection
	case r.Failure != "":
		return errors.New(r.Failure)
	}
	return nil
}

// conn carries messages between a worker and its parent. A message is a header in gob, then a
// block of numbers as they lie in memory: both ends are the same executable.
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

func (c *conn) send(header any, values []float64) error {
	if err := errors.Join(c.enc.Encode(header), c.enc.Encode(len(values))); err != nil {
		return err
	}
	if _, err := c.w.Write(asBytes(values)); err != nil {
		return err
	}
	return c.w.Flush()
}

func (c *conn) receive(header any) ([]float64, error) {
	if err := c.dec.Decode(header); err != nil {
		return nil, err
	}
	var n int
	if err := c.dec.Decode(&n); err != nil {
		return nil, err
	}
	values := make([]float64, n)
	_, err := io.ReadFull(c.r, asBytes(values))
	return values, err
}

func asBytes(values []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
}
