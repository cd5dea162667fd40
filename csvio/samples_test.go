package csvio_test

import (
	"cmp"
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/csvio"
)

// samples holds files from cmdstanpy's test data, if they have been put beside the repository.
var samples = filepath.Join("..", "..", "shared", "stan-csv")

// The counts are those in the files' headers, and the values are from encoding/csv and strconv.
func TestCmdStanSamples(t *testing.T) {
	if _, err := os.Stat(samples); err != nil {
		t.Skip(err)
	}
	for name, want := range map[string]struct {
		method string
		draws  int
	}{
		"bern-1": {"sample", 100}, "bern-2": {"sample", 100}, "bernoulli_output_1": {"sample", 10},
		"logistic_output_1": {"sample", 100}, "logistic_output_2": {"sample", 100}, "sampling_output": {"sample", 1000},
		"lotka-volterra": {"sample", 20}, "multidim_vars": {"sample", 20},
		"fixed_param_sample": {"sample", 100}, "no_param_hmc_sample": {"sample", 100},
		"eta_big_output": {"variational", 1000}, "bernoulli-pathfinder": {"pathfinder", 1000}, "rosenbrock_mle": {"optimize", 1},
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(samples, name+".csv")
			f, err := csvio.ReadFile(path, nil)
			if err != nil {
				t.Fatal(err)
			}
			records := plainRecords(t, path)
			if f.Method != want.method || len(f.Rows) != want.draws || len(f.Warnings) > 0 || !slices.Equal(f.Names, records[0]) {
				t.Fatalf("%d draws of %s, with warnings %q and columns %q", len(f.Rows), f.Method, f.Warnings, f.Names)
			}
			for i, record := range records[len(records)-want.draws:] {
				if !slices.EqualFunc(f.Rows[i], record, spells) {
					t.Fatalf("draw %d is %v; want %v", i+1, f.Rows[i], record)
				}
			}
		})
	}
	for name, want := range map[string]string{"output_bad_cols": "the header continues to theta", "output_bad_rows": "9 of the 10 draws"} {
		if _, err := csvio.ReadFile(filepath.Join(samples, name+".csv"), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: the error is %v; want %q", name, err, want)
		}
	}
}

func spells(x float64, cell string) bool {
	y, err := strconv.ParseFloat(cell, 64)
	return err == nil && cmp.Compare(x, y) == 0
}

func plainRecords(t *testing.T, path string) [][]string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	r := csv.NewReader(strings.NewReader(string(text)))
	r.Comment, r.TrimLeadingSpace = '#', true
	records, err := r.ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return records
}
