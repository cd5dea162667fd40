package main

import (
	"archive/zip"
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// addEntry lays a posterior out as posteriordb does.
func addEntry(t *testing.T, root, name, program, data string) {
	t.Helper()
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	file, err := archive.Create(name + ".json")
	if err == nil {
		_, err = file.Write([]byte(data))
	}
	err = errors.Join(err, archive.Close())
	for path, text := range map[string]string{
		"posteriors/" + name + ".json":    `{"model_name": "` + name + `", "data_name": "` + name + `"}`,
		"models/stan/" + name + ".stan":   program,
		"data/data/" + name + ".json.zip": packed.String(),
	} {
		path = filepath.Join(root, path)
		err = errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644))
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestTheCorpusIsTabulatedAndResumed(t *testing.T) {
	t.Parallel()
	const data = `{"N": 12, "y": [0.3, 1.2, -0.4, 2.1, 0.9, 1.7, -1.1, 0.5, 1.4, 0.1, 2.6, 0.8]}`
	opts, root := shortOptions(t), t.TempDir()
	tabulated := func(limit time.Duration, want ...string) {
		t.Helper()
		opts.limit = limit
		if err := replayCorpus(t.Context(), opts, root, nil); err != nil {
			t.Fatal(err)
		}
		table, err := os.ReadFile(filepath.Join(opts.out, "corpus", tableFile))
		for _, row := range want {
			if !strings.Contains(string(table), row) {
				t.Errorf("%q is not in the table (%v):\n%s", row, err, table)
			}
		}
	}
	mean := "data { int N; vector[N] y; } parameters { real mu; } model { y ~ normal(mu, 1); }"
	addEntry(t, root, "mean", mean, data)
	addEntry(t, root, "walk", "data { int N; vector[N] y; } parameters { vector[N] s; } model { s[2:N] ~ normal(s[1:(N - 1)], 1); y ~ normal(s, 1); }", data)
	tabulated(time.Hour, "| mean | right |", "| walk | refused |")

	addEntry(t, root, "later", mean, data)
	tabulated(time.Millisecond, "| mean | right |", "| later | out of time |")
}
