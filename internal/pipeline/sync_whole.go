package pipeline

import (
	"context"
	"fmt"
	"maps"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// asWritten returns the inputs with the program as it stands, and not restated for the routes.
func (s *syncing) asWritten() (files loaded, err error) {
	files = s.files
	if files.program, err = routes.LoadAsWritten(files.Program); err != nil || files.program.Src == s.files.program.Src {
		return files, err
	}
	files.batch, err = files.file.Batch(files.program.Decls(syntax.Data), s.fileOptions(files.program))
	return files, err
}

// stillWhole returns the reason why the old belief holds all its data, unless the routes should be tried again. They
// should for another program or reading, and whenever the data have doubled.
func (s *syncing) stillWhole() string {
	if s.old == nil || !s.old.Uncompressed() {
		return ""
	}
	files, err := s.asWritten()
	if err != nil || routes.SameText(s.old.program.Plan.Written, files.program.File, "", "") != nil || !s.old.program.Admits(s.request(files)) ||
		!maps.Equal(files.sampler.Flags(), s.old.Settings.Flags()) || float64(files.batch.Data.Longest()) >= 2*float64(s.old.Virtual.Tried) {
		return ""
	}
	return s.old.Virtual.Why
}

// keepWhole samples the user's own program on all the data. If chains that start in the old posterior fail, it
// does just what a refit would.
func (s *syncing) keepWhole(ctx context.Context, why string) error {
	step, err := s.wholeStep(ctx, why)
	if err != nil {
		return blameBatch(step.Path, step.Batch, err)
	}
	step.Guide, step.Doubted = guide(step, s.old), s.failed
	reply := s.Reply
	solved, err := s.solve(ctx, step)
	if step.Guide != nil && (model.Rejected(err) || err == nil && !solved.Result.Verdict.Passed()) {
		s.Reply, step.Guide, step.Doubted = reply, nil, true
		solved, err = s.solve(ctx, step)
	}
	if err != nil {
		return blameBatch(step.Path, step.Batch, err)
	}
	solved.Result.Verdict.Measured = true
	return s.finish(ctx, solved)
}

// wholeStep returns the step of that way, once the files are known to mean one thing only.
func (s *syncing) wholeStep(ctx context.Context, why string) (step Step, err error) {
	files, err := s.asWritten()
	if err != nil {
		return step, err
	}
	step = files.step()
	step.Way, step.Batch, step.Coding = belief.Whole, files.batch.Data, files.batch.Coding
	step.Uncompressed = belief.Virtual{Why: why, Tried: belief.Number(step.Batch.Longest())}
	if s.stillWhole() != "" {
		step.Uncompressed.Tried = s.old.Virtual.Tried
	}
	if len(files.program.Globals(syntax.Parameters)) == 0 {
		return step, problem.Hint(fmt.Errorf("%s has no parameters, and so no posterior", files.Program), "run it in plain Stan")
	}
	if step.Program, err = routes.Whole(s.request(files)); err != nil {
		return step, err
	}
	if err := step.Program.Supports(step.Sampler.Settings); err != nil {
		return step, problem.Hint(fmt.Errorf("%w, but %s", err, why), "%s", problem.HintOf(err))
	}
	// Nothing is known of this program, so its rows may well be a series.
	if err := checkUnbroken(step.Path, files.batch, analysis.Units{Sequential: true}); err != nil {
		return step, err
	}
	if step.Model, err = step.Program.Model(ctx, s.engine); err != nil {
		return step, err
	}
	step.Model = step.Model.Bind(step.Batch, nil)
	s.tell(files.batch)
	if err := checkNumbering(ctx, step, step.Coding.Numbered()); err != nil {
		return step, err
	}
	return step, s.checkDerived(ctx, step, step.Coding.Numbered())
}
