package main

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/internal/testkit/corpus"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// race is an update beside two refits of the unchanged program: a plain one, and an expert's.
type race struct {
	work                  string
	update, refit, expert cost
	ess, refitESS         float64 // the smallest, in the bulk or a tail, of the belief's parameters
}

func (r race) speedup() float64 { return r.refit.cpu / r.update.cpu }

// addRace reports a race, which also misses its target if the update has under half of the refit's ESS.
func (r *report) addRace(c race, target string, holds bool) {
	r.updates = append(r.updates, []string{"`" + r.current + "`", c.work, figure(c.update.cpu), figure(c.refit.cpu), "**" + figure(c.speedup()) + "**", target,
		figure(c.expert.cpu), figure(c.expert.cpu / c.update.cpu), fmt.Sprintf("%.0f, %.0f", c.ess, c.refitESS),
		figure(1000*c.update.cpu/c.ess) + ", " + figure(1000*c.refit.cpu/c.refitESS), r.verdict(holds && 2*c.ess >= c.refitESS)})
}

// measureESS reads the draws of a belief and of a refit.
func (r *race) measureESS(dir, refit string) error {
	b, err := belief.Read(dir)
	if err != nil {
		return err
	}
	parameters := slicex.Distinct(slicex.Map(b.Starts.Columns, draws.Variable))
	for ess, path := range map[*float64]string{&r.ess: filepath.Join(dir, belief.DrawsDir), &r.refitESS: refit} {
		chains, err := oracle.Chains(path)
		if err != nil {
			return err
		}
		*ess = math.Inf(1)
		for _, s := range chains.Select(parameters...).Summaries() {
			if least := min(s.ESSBulk, s.ESSTail); least < *ess { // a constant has none
				*ess = least
			}
		}
	}
	return nil
}

// subject is a program, and a directory with its data as all.json, first.json and last.json.
type subject struct{ title, program, dir string }

func (s subject) path(name string) string { return filepath.Join(s.dir, name) }

// race fits a subject's first batch, and times the update with its last. It also sets that fit beside sampling the first batch.
func (b *bench) race(s subject) (r race, fit comparison, err error) {
	all, first, second := s.path("all.json"), s.path("first.wvo"), s.path("second.wvo")
	if b.engine == "cmdstan" {
		if err := b.warm(s.program, s.path("first.json")); err != nil {
			return r, fit, err
		}
	}
	refit, err := b.plain(s.program, all, s.path("refit"))
	if err != nil {
		return r, fit, err
	}
	sampling, err := b.plain(s.program, s.path("first.json"), s.path("plain"))
	if err != nil {
		return r, fit, err
	}
	costs, err := b.inTurn(1, b.fit(s.program, s.path("first.json"), first),
		b.update(first, s.path("last.json"), second), b.sample(s.program, all, s.path("expert"), "--from", first))
	if err != nil {
		return r, fit, err
	}
	r = race{work: s.title, refit: refit, update: costs[1], expert: costs[2]}
	return r, firstFit("`fit`: "+s.title, costs[0], sampling), r.measureESS(second, s.path("refit"))
}

// written returns a subject whose data ordinary.py writes.
func (b *bench) written(name, title, program string) (subject, error) {
	_, err := b.measure(command{"python", "experiments/data/ordinary.py", name, b.path(name)})
	return subject{title, program, b.path(name)}, err
}

// ordinary updates the models that most people have, with at most a tenth more rows.
func (b *bench) ordinary() error {
	const each, together = 1.5, 3
	var subjects []subject
	for _, c := range [][2]string{
		{"sleep", "sleepstudy, `(Days \\| Subject)`"}, {"maths", "MathAchieve, `(1 \\| School)`"}, {"ticks", "grouseticks, nested, negative binomial"},
		{"aggression", "VerbAgg, crossed"}, {"wages", "wagepan, 300 people"}, {"football", "Football ratings"}, {"kalman", "A Kalman filter"},
	} {
		program := "bench/programs/" + c[0] + ".stan"
		if c[0] == "kalman" {
			program = "e2e/testdata/series/kalman.stan"
		}
		s, err := b.written(c[0], c[1], program)
		if err != nil {
			return err
		}
		subjects = append(subjects, s)
	}
	if entries, _ := corpus.Entries(b.posteriordb); entries != nil {
		s, err := b.cut(slicex.Find(entries, func(e corpus.Entry) bool { return strings.HasPrefix(e.Name, "ovarian-") }))
		if err != nil {
			return err
		}
		subjects = append(subjects, s)
	}
	var speedups []float64
	for _, s := range subjects {
		r, fit, err := b.race(s)
		if err != nil {
			return err
		}
		b.report.addRace(r, fmt.Sprint(each), r.speedup() >= each)
		b.report.add(fit)
		speedups = append(speedups, r.speedup())
	}
	mean := stat.GeometricMean(speedups, nil)
	b.report.remark(mean >= together, "The geometric mean of the %d `ordinary` models is %s times as fast, and the target is %d.", len(speedups), figure(mean), together)
	return nil
}

// remark adds a sentence on a target under the table of updates.
func (r *report) remark(holds bool, format string, args ...any) {
	r.remarks = append(r.remarks, "\n"+fmt.Sprintf(format, args...)+" Met: "+r.verdict(holds)+".\n")
}
