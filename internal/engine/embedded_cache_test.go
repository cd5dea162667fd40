package engine

import (
	"os"
	"path/filepath"
	"testing"
)

func TestATranslationIsKeptAndMadeAgainIfDamaged(t *testing.T) {
	opened, err := Open(t.Context(), Options{Kind: "embedded"})
	if err != nil && os.Getenv("CI") == "" {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	e, root := opened.(*embeddedEngine), t.TempDir()
	t.Setenv("STANWVO_CACHE", root)
	const source = "parameters { real a; } model { a ~ normal(0, 1); }"
	want, err := e.translate(t.Context(), source)
	files, _ := filepath.Glob(filepath.Join(root, "translations", "*", translationFile))
	if err != nil || len(files) != 1 {
		t.Fatalf("the cache has %v: %v", files, err)
	}
	if err := os.Truncate(files[0], 40); err != nil {
		t.Fatal(err)
	}
	for _, when := range []string{"after damage", "with no worker to ask"} {
		if got, err := e.translate(t.Context(), source); err != nil || got != want {
			t.Errorf("%s: got %d bytes of %d: %v", when, len(got), len(want), err)
		}
		e.pool.Close()
	}
}
