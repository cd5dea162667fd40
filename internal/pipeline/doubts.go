package pipeline

import (
	"fmt"

	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/posterior/sample"
)

// askIfForced asks before a step builds on a belief that may be wrong.
func (c *command) askIfForced(step Step) error {
	for i, parent := range step.Parents {
		if !parent.Forced() || c.Force {
			continue
		}
		_, err := c.Answers.Ask(question.Question{Kind: question.Forced,
			Cause: fmt.Errorf("%s has a step that failed its check and was written with --force", step.ParentDirs[i]),
			Choices: []question.Choice{
				{If: "that error does not matter to you", Word: "accept"},
				{If: "it does", Remedy: "go back before that step with `stanwvo undo --to STEP`, or fit again"},
			}})
		if err != nil {
			return err
		}
	}
	return nil
}

// vouchFor deals with the user's draws if no log density shows that they are of this posterior. The refit
// then tells, and takes their place. It cannot where groups are dropped, whose likelihood is estimated from them.
func (c *command) vouchFor(step Step, fit *sample.Fit) error {
	if fit.Unproven == "" {
		return nil
	}
	cause := fmt.Errorf("%s records no log density that can be compared", fit.Unproven)
	if !step.Program.Plan.Units.Closed {
		c.Notes = append(c.Notes, cause.Error()+", so the belief rests on a refit, with which those draws must agree")
		return nil
	}
	_, err := c.Answers.Ask(question.Question{Kind: question.Draws, Cause: cause, Choices: []question.Choice{
		{If: "they are surely draws of this program on these data", Word: "right"},
		{If: "they may not be", Remedy: "leave out --draws"},
	}})
	return err
}
