package pipeline_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/testkit/modeltest"
)

const mean = "data { int N; vector[N] y; } parameters { real mu; } model { y ~ normal(mu, 1); }"

func asks(t *testing.T, err error, kind question.Kind) {
	t.Helper()
	if q, ok := errors.AsType[*question.Question](err); !ok || q.Code != kind.Code {
		t.Errorf("got %v, want the question %s", err, kind.Code)
	}
}

func TestBuildingOnAForcedStepIsAskedAboutOnce(t *testing.T) {
	t.Parallel()
	s := prepare(t)
	usual := s.opts.Adjust
	s.opts.Force, s.opts.Adjust = true, func(set *setting.Settings) { usual(set); set.IterWarmup, set.IterSampling = 0, 20 }
	s.must(s.fit(mean, data{"y": around(0, 100)}))
	s.opts.Force, s.opts.Adjust = false, usual
	asks(t, s.update(data{"y": around(0, 101)}, 0), question.Forced)

	s.opts.Answers = question.Answers{"forced": "accept"}
	s.must(s.update(data{"y": around(0, 101)}, 0))
	s.opts.Answers = nil
	s.must(s.update(data{"y": around(0, 102)}, 0))
}

// The posterior has a mode at -3 and one at 3, and the prior sets their odds.
func TestAModeThatTheSamplerMissedFailsTheCheck(t *testing.T) {
	t.Parallel()
	const program = "data { int N; vector[N] y; } parameters { real b; } model { b ~ normal(1, 1); y ~ normal(square(b), 1); }"
	for init, passes := range map[float64]bool{3: true, -3: false} {
		s := prepare(t)
		s.opts.Init = jsonFile(t, data{"b": init})
		err := s.fit(program, data{"y": around(9, 50)})
		if _, failed := errors.AsType[*pipeline.CheckError](err); passes != (err == nil) || !passes && (!failed || !strings.Contains(err.Error(), "another mode")) {
			t.Errorf("from %v: %v", init, err)
		}
	}
}

func TestDrawsWithNoLogDensityAreNotTakenOnTrust(t *testing.T) {
	t.Parallel()
	y, random := around(0, 4), rand.New(rand.NewPCG(1, 0))
	centre := floats.Sum(y) / 4
	file := func(header string, shift float64) []string {
		text := header
		for range 200 {
			text += fmt.Sprint("\n", centre+shift+random.NormFloat64()/2)
			for range strings.Count(header, ",") {
				text += fmt.Sprint(",", random.NormFloat64())
			}
		}
		return []string{modeltest.File(t, "draws.csv", text+"\n")}
	}
	s := prepare(t)
	s.opts.Draws = file("mu", 0.5)
	if _, failed := errors.AsType[*pipeline.CheckError](s.fit(mean, data{"y": y})); !failed {
		t.Error("draws that are off by an sd pass")
	}
	// So few draws cannot show that they are off by a third of an sd, but they are not what is summarised.
	s.opts.Draws = file("mu", 0.16)
	s.must(s.fit(mean, data{"y": y}))
	if got := s.read().Posterior[0].Mean; math.Abs(float64(got)-centre) > 0.08 {
		t.Errorf("the mean is %v, want %v", got, centre)
	}

	s.opts.Draws = file("mu,z.1,z.2,z.3,z.4", 0)
	asks(t, s.fit(noisy, data{"y": y}), question.Draws)
}
