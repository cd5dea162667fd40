package relabel

import (
	"fmt"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

const ratings = `data { int N; int J; int K; array[N] int site; array[N] int grade; array[N] int count; }
parameters { vector[J] a; matrix[K, J] slope; cov_matrix[J] S; vector[3] level; vector[3] other; }
model { for (n in 1:N) count[n] ~ poisson_log(a[site[n]] + slope[1, site[n]] + level[grade[n]]); }
generated quantities {
  real gap = a[2] - a[1];
  real step = level[2] - level[1] + slope[1, site[1]];
}`

var labelled = codebook.Codebook{Labels: []codebook.Labels{
	{Size: "J", Of: []string{"site"}, Names: []string{"North", "Old Town"}},
	{Of: []string{"grade"}, Names: []string{"low", "middle", "high"}, Stated: true},
}}

func program(t *testing.T) *flow.Program {
	t.Helper()
	file, err := syntax.Parse("m.stan", ratings)
	if err != nil {
		t.Fatal(err)
	}
	return flow.Resolve(file)
}

func TestIndexes(t *testing.T) {
	if got := fmt.Sprint(Indexes(program(t))); got != "map[grade: site:J]" {
		t.Errorf("got %s", got)
	}
}

func TestNamer(t *testing.T) {
	label := NewNamer(program(t), labelled)
	for name, want := range map[string]string{
		"a[2]": "a[Old Town]", "slope[2,1]": "slope[2,North]", "S[1,2]": "S[North,Old Town]", "level[3]": "level[high]",
		"a[3]": "", "other[1]": "", "gap": "",
	} {
		if got := label(name); got != want {
			t.Errorf("%s is labelled %q; want %q", name, got, want)
		}
	}
}

func TestPointsFollowTheirGroups(t *testing.T) {
	m := &model.Model{Plan: &analysis.Plan{}}
	m.Plan.Program = program(t)
	p := newPermutation(m, labelled.Labels[0], []int{2}, 3) // 1 to 3, 2 to 1, 3 to 2
	points := &draws.Table{Names: []string{"a.1", "a.2", "a.3", "slope.1.1", "slope.1.2", "slope.1.3", "other.1"}, Rows: [][]float64{{1, 2, 3, 4, 5, 6, 7}}}
	if moved, ok := p.points(points); !ok || fmt.Sprint(moved.Rows) != "[[2 3 1 5 6 4 7]]" {
		t.Errorf("got %v, %v", moved, ok)
	}
	if _, ok := p.points(&draws.Table{Names: points.Names[:2], Rows: [][]float64{{1, 2}}}); ok {
		t.Error("a parameter with two elements was given a third")
	}
}
