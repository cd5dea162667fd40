package config_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/config"
)

// read returns a config's entries as text, or its first error.
func read(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "c.yaml")
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	entries, err := config.Read(path)
	if err != nil {
		return err.Error()
	}
	var out strings.Builder
	for _, entry := range entries {
		sets, err := entry.Sets()
		if err != nil {
			return err.Error()
		}
		fmt.Fprintf(&out, "%s=%v;", entry.Key, sets)
	}
	return out.String()
}

func TestFormsAgree(t *testing.T) {
	const want = "max-kl=[[0.1]];force=[[true]];rows=[[N M] [K]];"
	for name, text := range map[string]string{
		"plain":              "max-kl: 0.1\nforce: true\nrows: [[N, M], K]\n",
		"JSON":               `{"max_kl": 0.1, "force": true, "rows": [["N", "M"], ["K"]]}`,
		"from Notepad":       "\ufeff---\r\nmax_kl: '0.1'\r\nforce: Yes\r\nrows:\r\n  - [N, M]\r\n  - K\r\n---\r\n",
		"a legacy code page": "# Gr\xf6\xdfe\nmax-kl: 0.1\nforce: true\nrows: [[N, M], K]\n",
		"no-break spaces":    "max-kl:\u00a00.1\nforce\u00a0: true\nrows: [[N, M], K]\n",
	} {
		if got := read(t, text); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"a: 1\n---\nb: 2\n", "more than one document"},
		{"a:\n\tb: 1\n", "line 2"},
		{"seed:\n", "seed needs a plain value"},
		{"output: gr\xf6\xdfe\n", "the value of output is not UTF-8"},
		{"a: " + strings.Repeat("[", 100_000), "max depth"},
		{strings.Repeat("#", 17<<20), "larger than the limit of 16 MiB"},
	} {
		if got := read(t, c.text); !strings.Contains(got, c.want) {
			t.Errorf("%.20q: got %s, want %s", c.text, got, c.want)
		}
	}
}

func TestListsKeepTheirSpelling(t *testing.T) {
	for text, want := range map[string]string{
		`levels: {a: [yes, 1.50, "x, y", null], b: any, c: "any"}`: `map["a":["yes" "1.50" "x, y" "null"] "b":[] "c":["any"]]`,
		"levels: [a]":          "levels must map names to lists",
		"levels: {a: []}":      `levels needs a list of words for "a"`,
		"levels: {a: [[b]]}":   `levels needs a list of words for "a"`,
		"levels: {a: b, a: c}": `levels has "a" more than once`,
	} {
		path := filepath.Join(t.TempDir(), "config.yaml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		entries, err := config.Read(path)
		if err != nil {
			t.Fatal(err)
		}
		lists, err := entries[0].Lists("{}", "any")
		got := fmt.Sprintf("%q", lists)
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%s gives %s; want %s", text, got, want)
		}
	}
}
