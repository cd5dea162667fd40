package conjugate

import (
	"testing"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route/groups"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// The end-to-end tests run these programs, but mostly on the embedded engine.
func TestProgramsThatDropGroupsPassBothCompilers(t *testing.T) {
	perRow, indexed := [][]string{{"J"}}, [][]string{{"K"}, {"N"}}
	for name, choice := range map[string]struct {
		Rows  [][]string
		Own   []string
		Atoms int
	}{
		"multiplier": {Rows: perRow, Own: []string{"theta"}},
		"inline":     {Rows: perRow, Own: []string{"raw"}, Atoms: 3},
		"student":    {Rows: perRow, Own: []string{"raw"}, Atoms: 3},
		"pumps":      {Rows: [][]string{{"K"}}, Own: []string{"lambda"}},
		"trend":      {Rows: [][]string{{"K"}}, Own: []string{"raw"}},
		"correlated": {Rows: indexed, Own: []string{"beta"}},
		"cholesky":   {Rows: indexed, Own: []string{"z"}},
		"attainment": {Rows: indexed, Own: []string{"raw_beta", "raw_variance"}},
		"one_group":  {Rows: [][]string{{"N"}}, Own: []string{"mu", "log_sigma"}, Atoms: 3},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			file, err := syntax.Load("../../../e2e/testdata/groups/" + name + ".stan")
			if err != nil {
				t.Fatal(err)
			}
			rewritten, err := Route{}.Rewrite(flow.Resolve(file), groups.Reading{Choice: analysis.Choice{Rows: choice.Rows}, Groups: choice.Own, Atoms: choice.Atoms}.Stored())
			if err != nil {
				t.Fatal(err)
			}
			_, programs := rewritten.Programs()
			enginetest.CheckStanc(t, programs.Weighted)
			enginetest.CheckStanc(t, programs.Working)
			enginetest.CheckOldestStanc(t, programs.Working)
		})
	}
}
