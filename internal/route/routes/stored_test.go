package routes_test

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

// The expected program is the model.stan that the release wrote.
func TestReleasedBeliefsGetNamesForTheirSummaries(t *testing.T) {
	for dir, want := range map[string][]string{
		"../../../testdata/beliefs/held-summary/belief": {"mean(x)"},     // format 1 lists none
		"../../../r/tests/testthat/released.wvo":        {"mean(X[,i])"}, // format 2 has the offset 400
		"../../../testdata/beliefs/2-labels/belief":     nil,
	} {
		b := modeltest.Must(belief.Read(dir))(t)
		old := modeltest.Must(routes.Stored(b, dir))(t)
		b.Reading = old.Reading
		migrated := filepath.Join(t.TempDir(), "belief")
		if err := b.Write(migrated, belief.Extras{}); err != nil {
			t.Fatal(err)
		}
		b = modeltest.Must(belief.Read(migrated))(t)
		if got := b.Reading.Summaries; !slices.Equal(got.Names, want) || len(got.Offsets) > 0 {
			t.Errorf("%s: the summaries are %+v, want the names %q", dir, got, want)
		}
		b.Program = "// One more comment moves every offset.\n" + b.Program
		if p := modeltest.Must(routes.Stored(b, migrated))(t); !b.HasProgram(p.Text.Weighted) {
			t.Errorf("%s: the names give another program:\n%s", dir, p.Text.Weighted)
		}
		b.Followed = []belief.Followed{{Held: belief.Held{Name: "wvo_inner_400", Expression: "mean(z)"}}}
		_, err := routes.Stored(b, migrated)
		modeltest.Refused(t, err, "follows mean(z) under a name")
	}
}
