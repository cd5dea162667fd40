package e2e

import (
	"bytes"
	"compress/gzip"
	"errors"
	"strings"
	"testing"
)

func TestWhatMemoryCannotHoldIsRefused(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.write("m.stan", `data { int N; int J; array[N] real y; array[N] int<lower=1, upper=J> g; } parameters { vector[J] a; } model { a ~ normal(0, 1); y ~ normal(a[g], 1); }`)
	w.stanwvo(brief("fit", "m.stan", w.write("first.json", `{"J": 2, "g": [1, 2], "y": [0, 1]}`))...)
	var mebibyte bytes.Buffer
	packer := gzip.NewWriter(&mebibyte)
	_, err := packer.Write(bytes.Repeat([]byte("1,1\n"), 1<<18))
	w.must(errors.Join(err, packer.Close()))
	w.write("large.csv.gz", strings.Repeat(mebibyte.String(), 2560))
	w.write("rows.json", `{"N": 2000000000}`)
	w.write("range.R", "y <- 1:90000000")
	w.write("groups.json", `{"J": 2000000000, "g": [1], "y": [0]}`)
	for command, message := range map[string]string{
		"predict m.wvo rows.json":    "y would have 2000000000 values",
		"predict m.wvo groups.json":  "gives the parameter a 2000000000 elements",
		"update m.wvo groups.json":   "gives the parameter a 2000000000 elements",
		"predict m.wvo range.R":      "y expands to more than",
		"fit m.stan groups.json":     "gives the parameter a 2000000000 elements",
		"predict m.wvo large.csv.gz": "beyond the limit",
	} {
		w.contains(w.expect(1, "sh", "-c", "ulimit -v 4000000 && exec stanwvo "+command).stderr, message, "\nhint: ")
	}
}
