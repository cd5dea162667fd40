package codegen_test

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stanwvo/stanwvo/internal/analysis"
	"github.com/stanwvo/stanwvo/internal/codegen"
	"github.com/stanwvo/stanwvo/internal/engine/enginetest"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// The end-to-end tests run these programs, but mostly on the embedded engine.
func TestProgramsThatDropGroupsPassBothCompilers(t *testing.T) {
	perRow, indexed := [][]string{{"J"}}, [][]string{{"K"}, {"N"}}
	for name, choice := range map[string]analysis.GroupChoice{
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
			file, err := syntax.Load("../../e2e/testdata/groups/" + name + ".stan")
			if err != nil {
				t.Fatal(err)
			}
			plan, err := analysis.AnalyzeGroups(flow.Resolve(file), choice)
			if err != nil {
				t.Fatal(err)
			}
			programs, err := codegen.Write(plan)
			path := filepath.Join(t.TempDir(), "working.stan")
			if err := cmp.Or(err, os.WriteFile(path, []byte(programs.Working), 0o600)); err != nil {
				t.Fatal(err)
			}
			enginetest.CheckStanc(t, programs.Weighted)
			enginetest.CheckStanc(t, programs.Working)
			if out, err := exec.Command(filepath.Join(enginetest.Tool(t, "CMDSTAN"), "bin", "stanc"), path).CombinedOutput(); err != nil {
				t.Errorf("stanc 2.27: %v\n%s", err, out)
			}
		})
	}
}
