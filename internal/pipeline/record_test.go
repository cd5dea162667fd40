package pipeline

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

func stepOf(t *testing.T, program string) Step {
	file, err := syntax.Parse(program, "parameters { real mu; }\n")
	if err != nil {
		t.Fatal(err)
	}
	return Step{Program: &routes.Rewritten{Plan: &analysis.Plan{Written: file}}}
}

func TestABeliefHasNoDirectories(t *testing.T) {
	s := stepOf(t, "/home/models/m.stan")
	s.Path, s.ParentDirs = "/home/b.wvo/feb.csv", []string{"/home/b.wvo"}
	s.Warnings = []string{"/home/b.wvo/feb.csv is like a batch of /home/b.wvo", "/home/models/m.stan:3: once", "/home/models/m.stan:3: once"}
	if got, want := s.warnings(), []string{"feb.csv is like a batch of b.wvo", "m.stan:3: once"}; !slices.Equal(got, want) {
		t.Errorf("the warnings are %q, want %q", got, want)
	}
	if got := s.sources(); !slices.Equal(got, []string{"feb.csv"}) {
		t.Errorf("an update is from %q", got)
	}

	here := filepath.Join(t.TempDir(), "north.wvo")
	if err := os.Mkdir(here, 0o700); err != nil {
		t.Fatal(err)
	}
	t.Chdir(here)
	s.Path, s.ParentDirs, s.Warnings = "", []string{".", "../south\xff.wvo/"}, []string{"0.5 stays"}
	if got := s.sources(); !slices.Equal(got, []string{"north.wvo", "south\uFFFD.wvo"}) || !slices.Equal(s.warnings(), s.Warnings) {
		t.Errorf("a merge is from %q, with the warnings %q", got, s.warnings())
	}
}

func TestAProgramOfFormat1StaysUnnamed(t *testing.T) {
	s := stepOf(t, "models/m.stan")
	if files := s.files(); len(files) != 1 || files[0].File != "m.stan" {
		t.Errorf("a first fit has the files %v", files)
	}
	if s.Parents = []*belief.Belief{{}}; s.files() != nil {
		t.Errorf("an update has made up the files %v", s.files())
	}
}

func TestTheHistoryRecordsScalarsFirst(t *testing.T) {
	posterior := append(slices.Repeat([]belief.Marginal{{Name: "a[1]"}}, 20), belief.Marginal{Name: "next", LastRows: true}, belief.Marginal{Name: "sigma", Mean: 1.23456789, SD: 0.012345})
	if got := leadingOf(posterior); len(got) != leading || got[0] != (belief.Estimate{Name: "sigma", Mean: 1.23457, SD: 0.0123}) || got[1].Name != "a[1]" {
		t.Errorf("it records %+v", got)
	}
}
