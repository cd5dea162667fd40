package programs

import (
	"errors"
	"flag"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
	"github.com/stanwvo/stanwvo/internal/testkit/routetest"
)

var programCount = flag.Int("programs", 16, "the number of programs that the property test builds")

// The expected log density and generated quantity are those of the unchanged program on the joined data.
func TestAnyProgramIsRefusedOrRight(t *testing.T) {
	enginetest.Embedded(t)
	if testing.Short() {
		t.Skip("it samples every program")
	}
	var tried, compressed, refused atomic.Int64
	t.Cleanup(func() {
		t.Logf("of %d programs, %d were refused; %d of the others were compressed", tried.Load(), refused.Load(), compressed.Load())
		if tried.Load() == int64(*programCount) && 2*refused.Load() > tried.Load() {
			t.Error("more than half of the programs were refused")
		}
	})
	for seed := range *programCount {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			t.Parallel()
			tried.Add(1)
			r := rand.New(rand.NewPCG(uint64(seed), 12))
			text, dir := assemble(r), filepath.Join(t.TempDir(), "belief")
			joined, b, err := absorbAtRandom(t, r, text, dir)
			if err != nil {
				refused.Add(1)
				_, failed := errors.AsType[*pipeline.CheckError](err)
				if !failed && (!regexp.MustCompile(`made\.stan:\d+`).MatchString(err.Error()) || problem.HintOf(err) == "") {
					t.Errorf("refused with no line or no hint: %v\n%s", err, text)
				}
				t.Logf("refused: %v\n%s", err, text)
				return
			}
			if !b.Virtual.Raw() {
				compressed.Add(1)
			}
			e := enginetest.Embedded(t)
			kl := must(oracle.ProgramKL(t.Context(), e, text, joined, dir, 100))(t)
			t.Logf("KL %.2g, reported as %.2g", kl, b.Loss())
			if !(kl <= setting.Defaults().MaxKL) {
				t.Errorf("the KL is %.2g for\n%s", kl, text)
			}
			points := must(oracle.Draws(dir, 3))(t)
			want := must(must(e.Compile(t.Context(), "made", text))(t).Generate(t.Context(), joined, points, engine.GenerateOptions{Keep: []string{"derived"}}))(t)
			if got := points.Column("derived"); len(got) == 0 || !floats.EqualApprox(got, want.Column("derived"), 1e-6) {
				t.Errorf("derived is %v, want %v for\n%s", got, want.Column("derived"), text)
			}
		})
	}
}

// absorbAtRandom takes two or three batches into a belief, by updates or by a merge, and returns them joined.
func absorbAtRandom(t *testing.T, r *rand.Rand, program, dir string) (joined standata.Data, _ *belief.Belief, err error) {
	path, groups, merging := tempFile(t, "made.stan", []byte(program)), 2+r.IntN(2), r.IntN(4) == 0
	opts := pipeline.Options{Engine: "embedded", Output: dir, Adjust: func(s *setting.Settings) { s.Chains, s.IterWarmup, s.IterSampling, s.Compress = 2, 150, 300, "always" }}
	var sites []string
	var outcome pipeline.Reply
	for i := range 2 + r.IntN(2) {
		batch, file := randomBatch(r, groups), filepath.Join(t.TempDir(), "data.json")
		must(0, oracle.WriteData(file, batch))(t)
		site := opts
		if merging {
			site.Output = dir + strconv.Itoa(i)
			sites = append(sites, site.Output)
		}
		if i == 0 || merging {
			outcome, err = pipeline.Fit(t.Context(), pipeline.Source{Program: path, Data: file}, site)
		} else {
			outcome, err = pipeline.Update(t.Context(), dir, file, 0, opts)
		}
		if err != nil {
			return nil, nil, err
		}
		if i > 0 {
			batch = routetest.Appended("M")(routetest.Appended("N")(joined, batch), batch)
			batch["J"] = standata.Int(groups)
		}
		joined = batch
		if strings.Contains(program, "a[g[n]]") {
			groups += r.IntN(2)
		}
	}
	if merging {
		outcome, err = pipeline.Merge(t.Context(), sites, opts)
	}
	return joined, outcome.Belief, err
}
