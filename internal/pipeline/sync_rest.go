package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/progress"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
	"github.com/stanwvo/stanwvo/wvo"
)

// standing is how the inputs of a sync stand to its belief.
type standing struct {
	*syncing
	same  bool
	batch datafile.Batch // all the data, with their labels numbered as in the belief
	old   []int          // how many rows of each set it has absorbed; nil unless an update can add the rest
}

// compare finds that out, without an engine, and puts it into words.
func (s *syncing) compare() (st standing, err error) {
	st.syncing = s
	old, name := s.old, s.out.name
	plan, text := old.program.Plan, old.program.Text
	files := s.files
	if old.Uncompressed() {
		if files, err = s.asWritten(); err != nil {
			return st, err
		}
	}
	switch {
	case routes.SameText(plan.Written, files.program.File, "", "") != nil:
		s.found = "the program has changed"
		return st, nil
	case !old.program.Admits(s.request(files)):
		s.found = "the program is to be read in another way than in " + name
		return st, nil
	case old.Forced() && !s.Force:
		s.found = name + " has a step that failed its check"
		return st, nil
	case old.Held != nil || len(plan.PerBatch) > 0 && len(old.History) > 1:
		s.found = name + " treats its batches otherwise than a refit would"
		return st, nil
	}
	s.found = "the data have changed"
	var alike bool
	if st.batch, alike = s.numberedAsBefore(files); !alike {
		return st, nil
	}
	data := old.program.Complete(st.batch.Data)
	if plan.Units.Sequential {
		m := &model.Model{Plan: plan, Text: text}
		ordered, _, err := s.arrival(Step{Evidence: model.Evidence{Model: m, Batch: data}, Program: old.program, Path: files.dataName(), File: join.NewFile(m, st.batch, data)}).InOrder()
		if err != nil {
			return st, err
		}
		data = ordered.Batch
	}
	absorbed, begins := make([]int, 0), true
	if !old.Uncompressed() {
		absorbed, begins = join.Absorbed(text.Whole, old.Belief, data)
	}
	if !begins {
		s.found = fmt.Sprintf("the data do not begin with the %s that %s has absorbed", belief.Count(old.Absorbed(), old.RealUnit()), name)
		return st, nil
	}
	more := !slices.EqualFunc(absorbed, text.Whole, func(n int, set evidence.Set) bool { return n == set.Len(data) })
	switch constants := join.Constants(plan, data); {
	case more:
		s.found = fmt.Sprintf("the data have the %s that %s has absorbed, and more", belief.Count(old.Absorbed(), old.RealUnit()), name)
	case !maps.EqualFunc(constants, join.Constants(plan, old.Data), standata.Value.Equal) || !st.batch.Coding.Same(old.Coding):
	case !maps.Equal(files.sampler.Flags(), old.Settings.Flags()) || files.attached != old.Attachment || !slices.Equal(slicex.Union(s.Holds), old.Holds):
		s.found = "only the settings have changed"
	default:
		st.same = true
	}
	// What dropped groups lose can be measured only with draws of their own parameters, and so only afresh.
	if !old.Uncompressed() && len(plan.Transient) == 0 && len(plan.PerBatch) == 0 {
		st.old = absorbed
	}
	return st, nil
}

// numberedAsBefore returns the data with the numbers that the belief gave their labels. It reports false if they
// then mean anything else than they do when they are read afresh, as when a label is gone.
func (s *syncing) numberedAsBefore(files loaded) (datafile.Batch, bool) {
	fresh := files.batch
	if len(fresh.Coding.Labels)+len(fresh.Coding.Axes) == 0 {
		return fresh, len(s.old.Coding.Labels) == 0
	}
	options := s.fileOptions(files.program)
	options.Fresh = freshSizes(s.old.program.Plan)
	options.Coding.Labels = slicex.Filter(s.old.Coding.Labels, func(l codebook.Labels) bool { return !l.Dropped })
	batch, err := files.file.Batch(files.program.Decls(syntax.Data), options)
	return batch, err == nil && batch.Coding.SameLabels(fresh.Coding)
}

// addRest is an update with the rows that follow the absorbed ones. Whatever stands in its way, the data can be fitted afresh.
func (st standing) addRest(ctx context.Context) (Step, error) {
	step, err := st.updated(ctx)
	if err == nil {
		err = st.judge(ctx, &step)
	}
	if err != nil {
		return step, giveUp(fmt.Errorf("an update would not do (%w)", giveUp(err)))
	}
	return step, nil
}

func (st standing) updated(ctx context.Context) (Step, error) {
	old, path := st.syncing.old, st.files.dataName()
	// With all the data at hand, a term without rows counts once. That says nothing about the files of a later update.
	given := st.Answers
	st.Answers = question.Answers{question.Term.Code: "constant"}
	maps.Copy(st.Answers, given)
	step, err := st.resume(ctx, "sync", old.Settings, old)
	if err != nil {
		return step, err
	}
	if st.Answers, err = given.With(old.Answers, old.dir); err != nil {
		return step, err
	}
	plan := step.Program.Plan
	if err := join.SameConstants(plan, old.Data, st.batch.Data, old.dir, path, false); err != nil {
		return step, err
	}
	st.tell(st.batch)
	step.Way, step.Attached, step.Paths, step.Coding = belief.Rest, st.files.attached, st.files.paths(), st.batch.Coding
	step.Path, step.Batch = path, step.Program.Complete(st.batch.Data)
	step.File = join.NewFile(step.Model, st.batch, step.Batch)
	all, _, err := st.arrival(step).InOrder()
	if err := cmp.Or(err, checkUnbroken(path, st.batch, plan.Units), join.CheckCounts(step.Program.Text.Whole, step.Batch)); err != nil {
		return step, err
	}
	rest, err := all.After(st.old)
	if err != nil {
		return step, err
	}
	if step.File, err = rest.CheckDates(); err != nil {
		return step, err
	}
	step.All = all.Batch
	if step, err = st.bind(ctx, step, rest.Batch); err != nil {
		return step, err
	}
	if err := st.checkDerived(ctx, step, step.Coding.Numbered()); err != nil {
		return step, err
	}
	return st.solve(ctx, step)
}

// judge puts the measured distance from a refit in the place of its estimate, and refuses one that a fit afresh would
// clearly better.
func (st standing) judge(ctx context.Context, step *Step) error {
	verdict := &step.Result.Verdict
	if !verdict.Passed() {
		return errors.New(verdict.Failures[0].Problem)
	}
	measured, err := measure(ctx, *step)
	if err != nil {
		return err
	}
	afresh := float64(step.Parents[0].History[0].KL)
	if worst := max(measured, verdict.Total); !(worst <= min(verdict.MaxKL, max(check.NotableKL/2, 2*afresh))) {
		return fmt.Errorf("its KL is %.2g", worst)
	}
	verdict.Total, verdict.Measured = measured, true
	return nil
}

// measure returns the KL between a step's result and the program on all the real data, at draws of the former.
func measure(ctx context.Context, step Step) (float64, error) {
	const draws = 100 // give a KL to within a fifth of itself, for a five-hundredth of a refit's passes over the data
	defer progress.Begin(ctx, "checking against all the data").Finish()
	if step.Asleep != nil { // each point takes several passes
		return step.Asleep.Measure(ctx, step.Asleep.Result, draws/3)
	}
	m, points, kept := step.Model.Given(step.Result.Parts), step.Result.Best.Points(draws), step.Result.Parts.Sampled()
	var truth, ours []float64
	var errTruth, errOurs error
	if m.Plan.Units.Exchangeable { // the engine then need not hold all the rows at once
		truth, errTruth = m.Total(ctx, nil, m.Text.Real.Table(step.All), points)
		ours, errOurs = m.Total(ctx, kept, evidence.View{}, points)
	} else {
		truth, errTruth = m.Reference.LogDensity(ctx, step.All, points)
		ours, errOurs = m.Weighted.LogDensity(ctx, m.Data(nil, kept), points)
	}
	if err := cmp.Or(errTruth, errOurs); err != nil {
		return 0, err
	}
	return wvo.KL(floats.SubTo(truth, truth, ours)), nil
}
