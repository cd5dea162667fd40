package csvio_test

import (
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/csvio"
)

func TestWriteReadsBack(t *testing.T) {
	rows := [][]float64{{-1, 0.5, math.Nextafter(0.3, 1), 1e300}, {math.Inf(-1), 0.5, math.NaN(), 5e-324}}
	names := []string{"lp__", "stepsize__", "a.1", "t:1"}
	files := []*csvio.File{
		{Method: "sample", StepSize: 0.5, InvMetric: []float64{1, 2, 3, 4}, Config: map[string]string{"metric": "diag_e"}},
		{Method: "sample", StepSize: 0.5, InvMetric: []float64{1, 0.5, 0.5, 4}, Config: map[string]string{"metric": "dense_e"}},
		{Method: "sample", StepSize: 0.5, Config: map[string]string{"metric": "unit_e", "model": "two\nlines", "thin": "4"}},
		{Method: "variational"}, {Method: "laplace"}, {Method: "pathfinder"}, {Method: "generate_quantities"},
	}
	describe := func(f *csvio.File) string {
		return fmt.Sprint(f.Method, f.Names, f.Rows, f.StepSize, f.InvMetric, f.Config["metric"], f.Warnings)
	}
	for _, f := range files {
		f.Names, f.Rows = names, rows
		var text strings.Builder
		if err := csvio.Write(&text, f); err != nil {
			t.Fatal(err)
		}
		if again, err := read(text.String(), nil); err != nil || describe(again) != describe(f) {
			t.Errorf("%s reads back as %+v, %v", describe(f), again, err)
		}
	}
}

func TestWriteRefusals(t *testing.T) {
	for want, f := range map[string]*csvio.File{
		"cannot name a column":              {Names: []string{"a[1,2]"}},
		"draw 1 has 2 values for 1 columns": {Names: []string{"a"}, Rows: [][]float64{{1, 2}}},
	} {
		if err := csvio.Write(io.Discard, f); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v; want %q", err, want)
		}
	}
}
