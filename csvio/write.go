package csvio

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/delimited"
)

// Write writes f as Stan CSV. Numbers read back exactly, and the output depends on f alone.
//
// A file without a Method is written as a sample. The header takes the model's name, the seed
// and the like from f.Config; the counts in it are those of f.Rows.
func Write(w io.Writer, f *File) error {
	if err := f.checkShape(); err != nil {
		return err
	}
	out := writer{bufio.NewWriterSize(w, 64<<10), f}
	method := cmp.Or(f.Method, "sample")
	out.config(method)
	out.printf("%s\n", strings.Join(f.Names, ","))
	if method == "sample" && f.hasHMC() {
		out.adaptation()
	}
	if method == "variational" {
		out.row(f.meanRow(), ",")
	}
	for _, row := range f.Rows {
		out.row(row, ",")
	}
	out.printf("# \n#  Elapsed Time: 0 seconds (Warm-up)\n#                0 seconds (Sampling)\n" +
		"#                0 seconds (Total)\n# \n")
	return out.w.Flush()
}

func (f *File) checkShape() error {
	for _, name := range f.Names {
		if name == "" || strings.ContainsAny(name, ",\"#\r\n") {
			return fmt.Errorf("%q cannot name a column of Stan CSV", name)
		}
	}
	for i, row := range f.Rows {
		if len(row) != len(f.Names) {
			return fmt.Errorf("draw %d has %d values for %d columns", i+1, len(row), len(f.Names))
		}
	}
	return nil
}

func (f *File) hasHMC() bool { return slices.Contains(f.Names, "stepsize__") }

// meanRow returns the row that ADVI writes before its draws.
func (f *File) meanRow() []float64 {
	mean := make([]float64, len(f.Names))
	for _, row := range f.Rows {
		for j, x := range row {
			if !strings.HasSuffix(f.Names[j], "__") {
				mean[j] += x / float64(len(f.Rows))
			}
		}
	}
	return mean
}

// writer ignores write errors, because a bufio.Writer keeps the first for Flush.
type writer struct {
	w *bufio.Writer
	f *File
}

func (o writer) printf(format string, args ...any) { _, _ = fmt.Fprintf(o.w, format, args...) }

// setting returns a value of Config, on one line.
func (o writer) setting(key, otherwise string) string {
	return cmp.Or(strings.Join(strings.Fields(o.f.Config[key]), " "), otherwise)
}

// config writes the opening comments. Readers insist on a version; by default it is the oldest
// whose format this is.
func (o writer) config(method string) {
	o.printf("# stan_version_major = %s\n# stan_version_minor = %s\n# stan_version_patch = %s\n",
		o.setting("stan_version_major", "2"), o.setting("stan_version_minor", "27"), o.setting("stan_version_patch", "0"))
	o.printf("# model = %s\n# method = %s\n#   %[2]s\n", o.setting("model", "model"), method)
	switch method {
	case "sample":
		o.samplerConfig()
	case "variational":
		o.printf("#     algorithm = %s\n#     output_samples = %d\n", o.setting("algorithm", "meanfield"), len(o.f.Rows))
	case "laplace":
		o.printf("#     draws = %d\n", len(o.f.Rows))
	}
	o.printf("# id = %s\n# random\n#   seed = %s\n", o.setting("id", "1"), o.setting("seed", "0"))
	o.printf("# output\n#   sig_figs = %d\n", cmp.Or(o.f.Digits, 18))
}

func (o writer) samplerConfig() {
	o.printf("#     num_samples = %d\n#     num_warmup = %s\n#     save_warmup = 0\n#     thin = 1\n",
		len(o.f.Rows), o.setting("num_warmup", "0"))
	if !o.f.hasHMC() {
		o.printf("#     algorithm = fixed_param\n")
		return
	}
	o.printf("#     adapt\n#       engaged = %s\n#       delta = %s\n", o.setting("engaged", "1"), o.setting("delta", "0.8"))
	o.printf("#     algorithm = hmc\n#       hmc\n#         engine = nuts\n#           nuts\n")
	o.printf("#             max_depth = %s\n#         metric = %s\n", o.setting("max_depth", "10"), o.metric())
}

// metric names the kind of metric that f.InvMetric holds.
func (o writer) metric() string {
	n := len(o.f.InvMetric)
	switch side := int(math.Sqrt(float64(n))); {
	case n == 0:
		return "unit_e"
	case o.f.Config["metric"] == "dense_e" && side*side == n:
		return "dense_e"
	}
	return "diag_e"
}

func (o writer) adaptation() {
	o.printf("# %s\n# Step size = %s\n", adaptationEnd, appendNumber(nil, o.f.StepSize))
	width := len(o.f.InvMetric)
	switch o.metric() {
	case "unit_e":
		o.printf("# No free parameters for unit metric\n")
		return
	case "dense_e":
		o.printf("# Elements of inverse mass matrix:\n")
		width = int(math.Sqrt(float64(width)))
	default:
		o.printf("# Diagonal elements of inverse mass matrix:\n")
	}
	for row := range slices.Chunk(o.f.InvMetric, width) {
		o.printf("# ")
		o.row(row, ", ")
	}
}

func (o writer) row(xs []float64, sep string) {
	for j, x := range xs {
		b := o.w.AvailableBuffer()
		if j > 0 {
			b = append(b, sep...)
		}
		_, _ = o.w.Write(appendNumber(b, x))
	}
	_ = o.w.WriteByte('\n')
}

func appendNumber(b []byte, x float64) []byte {
	switch {
	case math.IsNaN(x):
		return append(b, "nan"...)
	case math.IsInf(x, 1):
		return append(b, "inf"...)
	case math.IsInf(x, -1):
		return append(b, "-inf"...)
	}
	return delimited.AppendReal(b, x)
}
