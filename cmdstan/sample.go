package cmdstan

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/stanwvo/stanwvo/csvio"
)

// Chain holds the settings of one chain of NUTS. Zero values of AdaptDelta, MaxTreedepth, Metric,
// StepSize and InitRadius mean CmdStan's defaults.
type Chain struct {
	ID      int // with Seed, it selects the random stream; default 1
	Seed    uint32
	Warmup  int // 0 turns adaptation off
	Samples int // at least 1

	AdaptDelta   float64
	MaxTreedepth int
	Metric       string // "diag_e", "dense_e" or "unit_e"

	// StepSize and InvMetric are where adaptation starts. InvMetric is the diagonal, or the dense
	// matrix by rows. It is ignored unless it suits the model and the metric.
	StepSize  float64
	InvMetric []float64
	// KeepMetric has the warmup adapt only the step size.
	KeepMetric bool

	// Init holds initial values as Stan JSON. Without it, parameters start within InitRadius of
	// zero on the unconstrained scale, or at zero if the radius is negative.
	Init       []byte
	InitRadius float64

	// Diagnostics, if set, is given the rows of CmdStan's diagnostic file. After the sampler's columns they have each
	// draw on the unconstrained scale, its momentum, and minus the gradient there.
	Diagnostics func(rows [][]float64)

	// Progress, if set, is told now and then how many iterations are done.
	Progress func(iterations int)
}

var (
	iterationLine = regexp.MustCompile(`^Iteration: +(\d+) /`)
	metricRefused = regexp.MustCompile(`Cannot get inverse metric|name=inv_metric|Inverse Euclidean metric not positive definite`)
)

// Sample runs one chain on the data in a file, or on none if dataFile is empty. The draws have
// full precision. If the run fails, the error is a *RunError.
func (m *Executable) Sample(ctx context.Context, dataFile string, chain Chain) (*csvio.File, error) {
	if chain.Samples < 1 {
		return nil, fmt.Errorf("cannot run a chain of %d draws", chain.Samples)
	}
	f, err := m.run(ctx, chain.job(dataFile))
	if e, ok := errors.AsType[*RunError](err); ok && chain.InvMetric != nil && metricRefused.MatchString(e.Log) {
		chain.InvMetric = nil
		return m.run(ctx, chain.job(dataFile))
	}
	return f, err
}

// job spells out the chain. Each argument must follow its parent.
func (c Chain) job(dataFile string) job {
	j := job{data: dataFile, seed: c.Seed, files: map[string][]byte{}, diagnostics: c.Diagnostics}
	add := func(name string, value any) { j.args = append(j.args, fmt.Sprint(name, "=", value)) }
	add("id", cmp.Or(c.ID, 1))
	if c.Init != nil {
		j.files["start.json"] = c.Init
		add("init", "start.json")
	} else if c.InitRadius != 0 {
		add("init", max(0, c.InitRadius))
	}
	add("method", "sample")
	add("num_samples", c.Samples)
	add("num_warmup", c.Warmup)
	j.args = append(j.args, "adapt")
	add("engaged", min(c.Warmup, 1))
	add("delta", cmp.Or(c.AdaptDelta, 0.8))
	if c.KeepMetric { // a window of no iterations never ends
		j.args = append(j.args, "init_buffer=0", "term_buffer=0", "window=0")
	}
	add("algorithm", "hmc")
	add("engine", "nuts")
	add("max_depth", cmp.Or(c.MaxTreedepth, 10))
	add("metric", cmp.Or(c.Metric, "diag_e"))
	add("stepsize", cmp.Or(c.StepSize, 1))
	if metric := c.metricFile(); metric != nil {
		j.files["metric.json"] = metric
		add("metric_file", "metric.json")
	}
	if c.Progress != nil {
		j.refresh = max(1, (c.Warmup+c.Samples)/50)
		j.line = func(line string) {
			if match := iterationLine.FindStringSubmatch(line); match != nil {
				n, _ := strconv.Atoi(match[1])
				c.Progress(n)
			}
		}
	}
	return j
}

// metricFile returns InvMetric as Stan JSON, or nil if it cannot be a metric of the chain's kind.
func (c Chain) metricFile() []byte {
	if len(c.InvMetric) == 0 || c.Metric == "unit_e" {
		return nil
	}
	// With an exponent, no value is taken for an integer.
	values := make([]json.Number, len(c.InvMetric))
	for i, x := range c.InvMetric {
		values[i] = json.Number(strconv.FormatFloat(x, 'e', -1, 64))
	}
	var metric any = values
	if c.Metric == "dense_e" {
		side := int(math.Sqrt(float64(len(values))))
		if side*side != len(values) {
			return nil
		}
		metric = slices.Collect(slices.Chunk(values, side))
	}
	text, _ := json.Marshal(map[string]any{"inv_metric": metric}) // nil unless all are finite
	return text
}
