package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/plot/plotter"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/report/chart"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// The trials in which new data move the posterior, judged by the likelihoods of the package oracle.

// shortChains keep the trials with many commands to minutes.
var shortChains = []string{"--chains", "2", "--iter-sampling", "500"}

// drift moves the posterior by 30 of its sds or more, in four ways. The true KL may be 0.005 with five
// parameters, and 0.01 with ten.
func drift(ctx context.Context, l *lab) (*sheet, error) {
	table := &sheet{header: []string{"Scenario", "Parameters", "Moved, in sds", "Kept", "Reported KL", "True KL", "Passed", "Target met"}}
	for i, p := range []int{5, 10} {
		student, logistic := oracle.Student.Truth(p), oracle.Logistic.Truth(p)
		for _, s := range []scenario{
			{name: "Student-t regression, with a level shift", family: oracle.Student, rows: 10_000, truths: ramp(student, 2, 0, 1.5)},
			{name: "Logistic regression, whose slope changes sign", family: oracle.Logistic, rows: 10_000, truths: ramp(oracle.Shifted(logistic, 1, 0.5), 2, 1, -2*(logistic[1]+0.5))},
			{name: "Five unlike sites, merged", family: oracle.Logistic, rows: 4000, truths: unlike(logistic, 5, 0.5), merge: true},
			{name: "50 batches of steady drift", family: oracle.Student, rows: 400, truths: ramp(student, 50, 0, 1.5)},
		} {
			if !l.wanted(fmt.Sprint(s.name, p)) {
				continue
			}
			end, err := l.play(ctx, s)
			if err != nil {
				return nil, err
			}
			met := table.met(!end.Forced() && end.moved >= 30 && end.Virtual.Count <= 500 && end.trueKL <= []float64{0.005, 0.01}[i])
			table.add(s.name, fmt.Sprint(p), spell(end.moved), fmt.Sprint(end.Virtual.Count), spell(end.Check.Total), spell(end.trueKL), yesOrNo(!end.Forced()), met)
		}
	}
	return table, nil
}

// calibrationScenarios runs from no drift to extreme. Half of the scenarios have a tight --size, since
// few would go wrong without.
func calibrationScenarios() (all []scenario) {
	for i, f := range []oracle.Family{oracle.Student, oracle.Logistic, oracle.Poisson, oracle.NegativeBinomial} {
		for j, by := range []float64{0, 0.3, 0.8, 1.5, 3, 6} {
			for k, size := range []int{0, 20 + 5*((i+j)%3)} {
				s := scenario{family: f, rows: 2000, flags: append([]string{"--size", fmt.Sprint(size)}, shortChains...)}
				switch truth := f.Truth(5); (i + j + k) % 3 {
				case 0:
					s.name, s.truths = "a shift of the level", ramp(truth, 2, 0, by)
				case 1:
					s.name, s.truths = "drift of a slope", ramp(truth, 5, 1, -by/2)
				default:
					s.name, s.truths, s.merge = "three sites", unlike(truth, 3, by/4), true
				}
				s.name = fmt.Sprintf("%s, %s by %g, --size %d", f.Name, s.name, by, size)
				all = append(all, s)
			}
		}
	}
	return all
}

// calibration sets the total KL that stanwvo reports against the true one.
func calibration(ctx context.Context, l *lab) (*sheet, error) {
	const noticeable, factor = 0.001, 5
	limit, each := setting.Defaults().MaxKL, sheet{header: []string{"Scenario", "Passed", "Reported KL", "True KL"}}
	var passed, failed plotter.XYs
	var missed, alarms, large, near int
	for _, s := range calibrationScenarios() {
		if !l.wanted(s.name) {
			continue
		}
		end, err := l.play(ctx, s)
		if err != nil {
			return nil, err
		}
		each.add(s.name, yesOrNo(!end.Forced()), spell(end.Check.Total), spell(end.trueKL))
		if point := (plotter.XY{X: end.trueKL, Y: end.Check.Total}); end.Forced() {
			failed, alarms = append(failed, point), alarms+count(end.trueKL < limit/5)
		} else {
			passed, missed = append(passed, point), missed+count(end.trueKL > 2*limit)
		}
		if ratio := end.Check.Total / end.trueKL; end.trueKL > noticeable {
			large, near = large+1, near+count(max(ratio, 1/ratio) <= factor)
		}
	}
	table := &sheet{header: []string{"Scenarios", "Number", "Target", "Met"}}
	table.add("Passed, with a true KL above twice the limit", fmt.Sprintf("%d of %d", missed, len(passed)), "none", table.met(missed == 0))
	table.add("Failed, with a true KL below a fifth of the limit", fmt.Sprintf("%d of %d", alarms, len(failed)), "none", table.met(alarms == 0))
	table.add("Reported within a factor of 5, where the true KL is above 0.001", fmt.Sprintf("%d of %d", near, large), "nine in ten", table.met(10*near >= 9*large))
	plot := titled(againstTruth(passed, failed), "Passed in blue, failed in orange", "true KL", "reported KL")
	return table, errors.Join(l.write("scenarios.md", []byte(each.String())), l.write("total.svg", chart.Figure(chart.Large, 1, plot)))
}

func count(yes bool) int {
	if yes {
		return 1
	}
	return 0
}

// thousand makes 1,000 updates of 100 rows. The times are medians of the eleven updates around each place.
func thousand(ctx context.Context, l *lab) (*sheet, error) {
	const updates = 1000
	end, err := l.play(ctx, scenario{family: oracle.Logistic, rows: 100, truths: ramp(oracle.Logistic.Truth(5), 1+updates, 0, 0), flags: shortChains})
	if err != nil {
		return nil, err
	}
	if len(end.cpu) <= updates {
		return nil, fmt.Errorf("update %d failed its check: %s", len(end.cpu)-1, end.Check.Failures[0].Problem)
	}
	median := func(times []time.Duration) float64 {
		return slices.Sorted(slices.Values(times))[len(times)/2].Seconds()
	}
	tenth, last := median(end.cpu[5:16]), median(end.cpu[updates-10:])
	table := &sheet{header: []string{"Updates", "Kept", "Reported KL", "True KL", "CPU of the tenth, s", "Of the last", "KL 0.001 or less, at most 1.5 times as long"}}
	table.add(fmt.Sprint(updates), fmt.Sprint(end.Virtual.Count), spell(end.Check.Total), spell(end.trueKL), spell(tenth), spell(last), table.met(end.trueKL <= 0.001 && last <= 1.5*tenth))
	return table, nil
}
