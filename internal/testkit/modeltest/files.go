package modeltest

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// File writes a text to a new directory, and returns its path.
func File(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// DrawFiles writes Draws as Stan CSV, with their log density, and returns the paths.
func DrawFiles(t testing.TB, rows []evidence.Row, n int) (paths []string) {
	t.Helper()
	posterior := Posterior(rows)
	for _, chain := range Draws(rows, n) {
		file := &csvio.File{Names: append([]string{"lp__"}, chain.Names...)}
		for _, point := range chain.Rows {
			file.Rows = append(file.Rows, append([]float64{posterior.LogProb(point)}, point...))
		}
		var text bytes.Buffer
		if err := csvio.Write(&text, file); err != nil {
			t.Fatal(err)
		}
		paths = append(paths, File(t, "chain.csv", text.String()))
	}
	return paths
}

// Refused fails the test unless err has the wanted words and a hint.
func Refused(t testing.TB, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || problem.HintOf(err) == "" {
		t.Errorf("got %v, want %q and a hint", err, want)
	}
}
