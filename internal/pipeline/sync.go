package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/join"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/route/routes"
)

// Sync makes the Output the posterior of a program on exactly the given data, whatever it was before. It takes the
// first of these ways that is right, and whose result is accurate on the real data:
//
//   - nothing, if the belief has that program and those data;
//   - an update with the rest, if the data begin with the rows that it has absorbed;
//   - a fit afresh, which starts from its posterior;
//   - sampling all the data from there, and keeping them whole.
func Sync(ctx context.Context, source Source, opts Options) (Reply, error) {
	return execute(ctx, opts, func(ctx context.Context, c *command) (err error) {
		c.allData = true
		s := &syncing{command: c}
		if s.out, err = c.claimOutput(ctx, append(source.paths(), source.Program)...); err != nil {
			return err
		}
		if err := s.load(source); err != nil {
			return err
		}
		return s.inTurn(ctx)
	})
}

// syncing is a sync on its way.
type syncing struct {
	*command
	out    output
	old    *stored // nil if the output has no belief that can be read
	files  loaded
	found  string // how the inputs differ from the belief's, or why the last way was given up
	failed bool   // a way has failed its check
	drops  bool   // the user has agreed that rows of the old belief are left out
}

// load reads the inputs, with the settings of any belief that is there.
func (s *syncing) load(source Source) (err error) {
	settings, answers := routes.Defaults(), question.Answers{}
	s.found = "there is no belief in " + s.out.name + " to build on"
	if old, err := readStored(s.out.name); err == nil {
		s.old, settings, answers = old, old.Settings, old.Answers.Of(question.SerialDates, question.Numbering, question.Groups)
	}
	maps.Copy(answers, s.Answers)
	// Every summary is that of all the data, so none is held.
	for key := range answers.Of(question.Summary) {
		delete(answers, key)
	}
	s.Answers = answers
	if s.files, err = s.command.load(source, settings); err == nil && s.old != nil {
		s.warnIfLoose(s.files.sampler, settings, s.old.dir)
	}
	return err
}

// inTurn tries the ways.
func (s *syncing) inTurn(ctx context.Context) error {
	if s.old != nil {
		standing, err := s.compare()
		if err != nil {
			return err
		}
		if standing.same {
			s.Notes = []string{fmt.Sprintf("%s has this program and these data already, so nothing is written", s.out.name)}
			s.Belief, s.Unchanged = s.old.Belief, true
			return nil
		}
		if standing.old != nil {
			if done, err := s.try(ctx, standing.addRest); done {
				return err
			}
		} else if err := s.askBeforeDropping(); err != nil {
			return err
		}
	}
	why := s.stillWhole()
	if why == "" {
		found := s.found
		if done, err := s.try(ctx, s.afresh); done {
			return err
		}
		why, s.found = s.found, found
	}
	return s.keepWhole(ctx, why)
}

// try writes the belief that a way gives. If there is none that is good enough, it takes back all that was said
// on the way, and leaves the reason in found.
func (s *syncing) try(ctx context.Context, way func(context.Context) (Step, error)) (done bool, err error) {
	reply, answers, holds := s.Reply, s.Answers, s.Holds
	step, err := way(ctx)
	if err == nil {
		return true, s.finish(ctx, step)
	}
	why, givenUp := errors.AsType[givenUp](err)
	if !givenUp || ctx.Err() != nil {
		return true, cmp.Or(ctx.Err(), err)
	}
	s.Reply, s.Answers, s.Holds, s.found = reply, answers, holds, string(why)
	return false, nil
}

// givenUp is an error that says why another way must be taken.
type givenUp string

func (why givenUp) Error() string { return string(why) }

// giveUp returns the first line of an error as such a reason.
func giveUp(err error) error {
	line, _, _ := strings.Cut(err.Error(), "\n")
	line, _, _ = strings.Cut(line, ": "+routes.InOurCode) // what Stan says of that is no use to the reader
	return givenUp(line)
}

// askBeforeDropping asks if the data may be only the newest batch, or only those of one site.
func (s *syncing) askBeforeDropping() error {
	var cause error
	switch absorbed := belief.Count(s.old.Absorbed(), s.old.RealUnit()); {
	case s.old.Merged():
		cause = fmt.Errorf("%s is a merge of several sites, and %s does not begin with their %s", s.out.name, s.files.dataName(), absorbed)
	case join.LackMost(s.old.Belief, s.files.batch.Data):
		cause = fmt.Errorf("%s lacks most of the %s that %s has absorbed", s.files.dataName(), absorbed, s.out.name)
	default:
		return nil
	}
	s.drops = true
	_, err := s.Answers.Ask(question.Question{Kind: question.Drop, Cause: cause, Choices: []question.Choice{
		{If: "these are all the data that should count", Word: "yes"},
		{If: "they are only a new batch", Remedy: "give sync the earlier files too, or add the batch with `stanwvo update`"},
	}})
	return err
}

// afresh is a fit that starts from the old posterior. A doubt about the user's files ends the command. So does
// the sampler's failure from random starts on all the data, since the last way would only repeat that.
func (s *syncing) afresh(ctx context.Context) (Step, error) {
	files := s.files
	files.guide = s.old
	step, err := s.solveFirst(ctx, files)
	if _, asked := errors.AsType[*question.Question](err); asked {
		return step, err
	}
	if err != nil {
		return step, giveUp(err)
	}
	step.Way = belief.Afresh
	verdict := &step.Result.Verdict
	verdict.Measured = true // on draws that were held out from the match
	if !verdict.Passed() && (s.old != nil || step.Posterior.Rough || step.Posterior.Lasting.Verdict.Passed()) {
		s.failed = true
		return step, givenUp("compressing them failed its check: " + verdict.Failures[0].Problem)
	}
	return step, nil
}

// finish says what was found and done, and writes the belief.
func (s *syncing) finish(ctx context.Context, step Step) error {
	did := map[belief.Way]string{
		belief.Rest:   "the belief is updated with " + belief.Count(step.Program.Count(step.Batch), step.Program.Plan.Units.Real),
		belief.Afresh: "all the data are fitted",
		belief.Whole:  "all the data are sampled",
	}[step.Way]
	switch {
	case step.Way == belief.Afresh && s.old == nil:
		step.Way = belief.First
	case step.Guide != nil:
		did += ", starting from the old posterior"
	}
	s.Notes = slices.Insert(s.Notes, 0, s.found+", so "+did)
	step.Command = "sync"
	if s.old != nil && step.Way != belief.Rest {
		step.Replaces = replacement{Expected: true, Spare: s.old.Synced() && !s.drops}
	}
	return s.conclude(ctx, step, s.out)
}
