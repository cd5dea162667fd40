package pipeline_test

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
	"github.com/stanwvo/stanwvo/wvo"
)

func TestMain(m *testing.M) { enginetest.Main(m) }

func dataFile(t *testing.T, rows []evidence.Row) string {
	var text strings.Builder
	if err := standata.WriteJSON(&text, modeltest.Batch(rows)); err != nil {
		t.Fatal(err)
	}
	return modeltest.File(t, "data.json", text.String())
}

// options returns those for a step that ends at the posterior of some rows, with exact draws of it.
func options(t *testing.T, rows ...[]evidence.Row) pipeline.Options {
	return pipeline.Options{Opened: enginetest.Embedded(t), Output: filepath.Join(t.TempDir(), "belief"), Draws: modeltest.DrawFiles(t, slices.Concat(rows...), 500),
		Adjust: func(s *setting.Settings) {
			*s = modeltest.Sampler().Settings
			s.Candidates, s.Compress = "data", "always"
		}}
}

func fit(t *testing.T, rows []evidence.Row, opts pipeline.Options) error {
	_, err := pipeline.Fit(t.Context(), pipeline.Source{Program: modeltest.File(t, "m.stan", modeltest.Line), Data: dataFile(t, rows)}, opts)
	return err
}

// holds fails the test unless the belief in dir has the exact posterior of the rows, after so many steps.
func holds(t *testing.T, dir string, steps int, rows ...[]evidence.Row) {
	t.Helper()
	b := modeltest.Must(belief.Read(dir))(t)
	var virtual []evidence.Row
	for i, weight := range b.Data["wvo_weight"].Vals {
		virtual = append(virtual, modeltest.Row(b.Data["wvo_x"].Vals[i], b.Data["wvo_y"].Vals[i], weight))
	}
	if kl := modeltest.KL(slices.Concat(rows...), virtual); !(kl < 1e-9) || len(virtual) > 6 || len(b.History) != steps {
		t.Errorf("after %d steps, %d rows have a KL of %.2g", len(b.History), len(virtual), kl)
	}
}

func TestEachCommandEndsAtTheExactPosterior(t *testing.T) {
	ctx, a, b := t.Context(), modeltest.Rows(80, 1), modeltest.Rows(60, 2)
	first, second, merged, faded := options(t, a), options(t, b), options(t, a, b), options(t, evidence.Scaled(a, 0.25), b)
	if err := errors.Join(fit(t, a, first), fit(t, b, second)); err != nil {
		t.Fatal(err)
	}
	modeltest.Must(pipeline.Merge(ctx, []string{first.Output, second.Output}, merged))(t)
	holds(t, merged.Output, 3, a, b)
	modeltest.Must(pipeline.Update(ctx, first.Output, dataFile(t, b), 0.25, faded))(t)
	holds(t, faded.Output, 2, evidence.Scaled(a, 0.25), b)

	inPlace := options(t, a, b)
	inPlace.Output = ""
	_, err := pipeline.Update(ctx, first.Output, dataFile(t, slices.Concat(a, b)), 0, inPlace)
	modeltest.Refused(t, err, "already absorbed")
	holds(t, first.Output, 1, a)

	inPlace.NewRowsOnly = true
	modeltest.Must(pipeline.Update(ctx, first.Output, dataFile(t, slices.Concat(a, b)), 0, inPlace))(t)
	holds(t, first.Output, 2, a, b)
}

func TestAFailedCheckIsWrittenOnlyByForce(t *testing.T) {
	rows := modeltest.Rows(80, 1)
	opts := options(t, rows)
	opts.Adjust = func(s *setting.Settings) { *s = modeltest.Sampler().Settings; s.Candidates, s.Size = "data", 1 } // one row cannot give a line
	if _, ok := errors.AsType[*pipeline.CheckError](fit(t, rows, opts)); !ok {
		t.Error("the check did not fail")
	}
	if _, err := os.Stat(opts.Output); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the output exists: %v", err)
	}
	opts.Force = true
	if err := fit(t, rows, opts); err != nil {
		t.Fatal(err)
	}
	if _, reply, err := pipeline.Show(t.Context(), opts.Output, nil, opts); err != nil || reply.Belief.Passed || !reply.Belief.Forced() {
		t.Error("the belief does not say that it was forced")
	}
}

func TestADirectoryThatIsNoBeliefIsLeftAlone(t *testing.T) {
	mine := modeltest.File(t, "notes.txt", "mine")
	modeltest.Refused(t, fit(t, modeltest.Rows(5, 1), pipeline.Options{Output: filepath.Dir(mine)}), "exists and is not a belief")
	if text := modeltest.Must(os.ReadFile(mine))(t); string(text) != "mine" {
		t.Errorf("the file now has %q", text)
	}
}

// Three observations that are the same and one other are two with the weights 3 and 1.
func TestWeightsCountsEqualObservations(t *testing.T) {
	lines := []string{"ll.1,ll.2,ll.3,ll.4"}
	for _, point := range modeltest.Draws(modeltest.Rows(5, 1), 50)[0].Rows {
		lines = append(lines, fmt.Sprintf("%[1]v,%[1]v,%[1]v,%[2]v", point[0], point[1]))
	}
	weigh := func(lines []string) (*pipeline.Weighing, error) {
		return pipeline.Weights(t.Context(), []string{modeltest.File(t, "ll.csv", strings.Join(lines, "\n")+"\n")}, "ll", "ll", wvo.Options{}, 0.05)
	}
	got := modeltest.Must(weigh(lines))(t)
	if len(got.Index) != 2 || got.Index[1] != 3 || math.Abs(got.Weight[0]-3) > 1e-9 || math.Abs(got.Weight[1]-1) > 1e-9 || got.HeldOut != 10 || got.KL > 1e-12 {
		t.Errorf("got %+v", got)
	}
	_, err := weigh(lines[:10])
	modeltest.Refused(t, err, "9 draws are too few")
}
