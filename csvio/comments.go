package csvio

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/delimited"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

const adaptationEnd = "Adaptation terminated"

// readConfig returns the settings in the comments that text starts with.
func readConfig(text []byte) map[string]string {
	config, section := map[string]string{}, ""
	for line := range bytes.Lines(text) {
		if line = bytes.TrimSpace(line); delimited.IsBlank(line) {
			continue
		}
		if line[0] != '#' {
			break
		}
		// A spreadsheet pads every line with separators.
		key, value, ok := strings.Cut(strings.TrimRight(strings.TrimLeft(string(line), "#"), ",;\t"), "=")
		key = strings.TrimSpace(key)
		if !ok {
			section = key
			continue
		}
		if key == "file" {
			key = section + ".file"
		}
		if _, ok := config[key]; !ok {
			config[key] = strings.TrimSpace(strings.TrimSuffix(value, "(Default)"))
		}
	}
	return config
}

// methodOf tells what wrote a file. Only CmdStan says so outright.
func methodOf(config map[string]string, columns []string) string {
	algorithm := strings.ToLower(config["algorithm"])
	switch method := config["method"]; {
	case slices.Contains([]string{"sample", "variational", "pathfinder", "laplace", "optimize", "generate_quantities"}, method):
		return method
	case slices.Contains(columns, "log_g__") || algorithm == "meanfield" || algorithm == "fullrank":
		return "variational"
	case slices.Contains(columns, "lp_approx__"):
		return "pathfinder"
	case slices.Contains(columns, "log_q__"):
		return "laplace"
	case algorithm == "lbfgs" || algorithm == "bfgs" || algorithm == "newton":
		return "optimize"
	case config["sampler_t"] != "" || config["num_samples"] != "":
		return "sample"
	}
	return ""
}

// count returns the named setting, or -1 if it is not a count.
func (f *File) count(key string) int {
	n, err := strconv.ParseInt(f.Config[key], 10, 32)
	if err != nil || n < 0 {
		return -1
	}
	return int(n)
}

// fromStan reports whether Stan itself wrote the file, and so ended every line.
func (f *File) fromStan() bool { return f.Config["stan_version_major"] != "" }

// takeDraws sets f.Rows to the rows of b that are draws, and checks that all are there.
func (f *File) takeDraws(b *body, columns []string, name string) error {
	if b.unended && f.fromStan() {
		return cutShort(fmt.Errorf("%s:%d: the last row breaks off without a newline", name, b.lines))
	}
	skip, promised := f.expect(b, columns)
	f.Rows = b.rows[min(skip, len(b.rows)):]
	switch n := len(f.Rows); {
	case n < promised:
		return cutShort(fmt.Errorf("%s:%d: the file ends after %d of the %d draws that its header promises",
			name, b.lines, n, promised))
	case n > promised && promised >= 0:
		return problem.Hint(fmt.Errorf("%s:%d: the file has %d draws, but its header promises %d", name, b.lines, n, promised),
			"give each chain as the file that Stan wrote; if all these rows are draws, remove the comments")
	case n == 0 && f.Method != "generate_quantities":
		return noDraws(name)
	}
	timed := slices.ContainsFunc(b.comments, func(c comment) bool { return strings.Contains(c.text, "Elapsed Time") })
	if !timed && f.fromStan() && (f.Method == "sample" || f.Method == "pathfinder") {
		f.Warnings = append(f.Warnings,
			fmt.Sprintf("%s:%d: the timing comments that end a finished run are missing", name, b.lines))
	}
	return nil
}

// expect returns how many rows precede the draws, and how many draws there should be, or -1.
func (f *File) expect(b *body, columns []string) (skip, promised int) {
	switch f.Method {
	case "variational":
		// A table exported from a fit no longer starts with the mean, whose densities are zero.
		if f.fromStan() || bytes.HasPrefix(b.first, []byte("0,0,0,")) {
			skip = 1
		}
		return skip, f.count("output_samples")
	case "laplace":
		return 0, f.count("draws")
	case "optimize":
		return max(len(b.rows)-1, 0), -1
	case "pathfinder", "generate_quantities":
		return 0, -1
	}

	warmup, promised := max(f.count("num_warmup"), f.count("warmup"), 0), f.count("num_samples")
	if promised < 0 && f.Method == "sample" && f.count("iter") >= warmup {
		promised = f.count("iter") - warmup // rstan counts warmup among the iterations
	}
	thin := max(f.count("thin"), 1)
	warmup = (warmup + thin - 1) / thin
	if promised > 0 {
		promised = (promised + thin - 1) / thin
	}
	if i := slices.IndexFunc(b.comments, endsAdaptation); i >= 0 {
		return b.comments[i].row, promised
	}
	// Without a step size the sampler is fixed_param, whatever the header says, and CmdStan's has
	// no warmup.
	saved := f.Config["save_warmup"] == "1" || strings.EqualFold(f.Config["save_warmup"], "true")
	if saved && (slices.Contains(columns, "stepsize__") || len(b.rows) == warmup+promised) {
		return warmup, promised
	}
	return 0, promised
}

func endsAdaptation(c comment) bool { return strings.HasPrefix(c.text, adaptationEnd) }

// readAdaptation finds the step size and the metric.
func (f *File) readAdaptation(comments []comment) {
	inMetric := false
	for _, c := range comments {
		if text, ok := strings.CutPrefix(c.text, "Step size = "); ok {
			if x, _ := delimited.Scan([]byte(text), '.'); x > 0 {
				f.StepSize = x
			}
		}
		if inMetric {
			var row []float64
			row, inMetric = numbers(c.text)
			f.InvMetric = append(f.InvMetric, row...)
		}
		if strings.Contains(c.text, "lements of inverse mass matrix") {
			f.InvMetric, inMetric = nil, true
			if strings.HasPrefix(c.text, "Elements") {
				f.Config["metric"] = cmp.Or(f.Config["metric"], "dense_e")
			}
		}
	}
}

// numbers parses a list of numbers with commas between.
func numbers(list string) (xs []float64, ok bool) {
	for item := range strings.SplitSeq(strings.TrimRight(list, ","), ",") {
		x, ok := delimited.Number([]byte(strings.TrimSpace(item)), '.')
		if !ok {
			return nil, false
		}
		xs = append(xs, x)
	}
	return xs, true
}

// digits returns the declared precision, or else the most digits that a sample of values needs.
func (f *File) digits() int {
	if declared := f.count("sig_figs"); declared > 0 {
		return declared
	}
	const sample = 64 // rows, and columns
	most := 0
	if f.fromStan() {
		most = 6
	}
	for _, row := range f.Rows[:min(len(f.Rows), sample)] {
		for j := 0; j < len(row); j += 1 + len(row)/sample {
			if mantissa, _, finite := strings.Cut(strconv.FormatFloat(math.Abs(row[j]), 'e', -1, 64), "e"); finite {
				most = max(most, len(mantissa)-strings.Count(mantissa, "."))
			}
		}
	}
	return most
}
