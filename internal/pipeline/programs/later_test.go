package programs

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// These programs go wrong only for rows with late = 1, and the first batch has none.
func TestALaterBatchIsCheckedAgain(t *testing.T) {
	enginetest.Embedded(t)
	for name, want := range map[string]string{
		"lag":     ":19:14: lagged does not treat each row on its own",
		"log_lik": ":15:3: log_lik is not the model's likelihood for these rows",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := filepath.Join(t.TempDir(), "belief")
			opts := pipeline.Options{Engine: "embedded", Output: dir, Adjust: func(s *setting.Settings) { s.Chains, s.IterWarmup, s.IterSampling, s.Compress = 2, 300, 400, "always" }}
			source := pipeline.Source{Program: filepath.Join("testdata", "later", name+".stan"), Data: dataFile(t, simulate(30, 1))}
			must(pipeline.Fit(t.Context(), source, opts))(t)
			must(pipeline.Update(t.Context(), dir, dataFile(t, simulate(20, 2)), 0, opts))(t)

			before := must(os.ReadFile(filepath.Join(dir, "data.json")))(t)
			batch := simulate(20, 3)
			batch["late"] = batch["cens"]
			_, err := pipeline.Update(t.Context(), dir, dataFile(t, batch), 0, opts)
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
			if !slices.Equal(before, must(os.ReadFile(filepath.Join(dir, "data.json")))(t)) {
				t.Error("the belief was changed")
			}
		})
	}
}
