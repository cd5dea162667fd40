// Package summaries carries from batch to batch the evidence that is not in the rows: the program's
// statistics of the data, such as mean(x), and the data of terms that have no rows.
//
// [Follow] gives each statistic its value over all batches, from the moments that beliefs keep.
// [AskRowless] and [EarlierBatches] deal with the terms.
package summaries

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/evidence/moments"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Summary is one of the program's statistics of the rows, such as mean(x), after a step.
type Summary struct {
	codegen.Measure
	// Values are those over all the rows, unless it is Held.
	Values []float64
	// Moments is nil if it is held or counts groups, or if it cannot be followed any further.
	Moments []moments.Moments
	Held    bool
}

// List has first those that the weighted program takes as data, and then the inner ones.
type List []Summary

// Sources are the rows that a step's summaries are about.
type Sources struct {
	Model   *model.Model // bound to the batch
	Batch   standata.Data
	Parents []*belief.Belief
	Like    *belief.Belief // of a first fit, which holds what that holds; or nil
	Answers question.Answers
}

// Follow returns the summaries of the parents' rows and the batch's together. It asks about one that
// cannot be followed, or at whose new value a parent's virtual observations cannot hold.
func Follow(ctx context.Context, from Sources) (List, error) {
	f := &follower{from, slicex.Map(from.Model.Text.Measures, func(m codegen.Measure) Summary { return Summary{Measure: m} })}
	if len(f.all) == 0 {
		return nil, nil
	}
	for i := range f.held() {
		if err := f.settleHolding(&f.all[i]); err != nil {
			return nil, err
		}
	}
	if err := f.join(ctx); err != nil {
		return nil, err
	}
	for _, s := range f.held() {
		for _, parent := range f.Parents {
			abrupt := s.Role == analysis.Abrupt && !parent.Virtual.Raw()
			if s.Moved(parent) && (abrupt || s.Role == analysis.Sizes) {
				return nil, s.Unsupported(f.Model.Plan, parent)
			}
		}
	}
	return f.all, nil
}

// follower works out the summaries of one step.
type follower struct {
	Sources
	all List
}

func (f *follower) held() List { return f.all[:len(f.Model.Text.Held)] }

// settleHolding holds a summary if the user has said so, or if a belief that the step builds on does.
func (f *follower) settleHolding(s *Summary) error {
	if s.Role == analysis.CountsGroups {
		return nil
	}
	plan, beliefs := f.Model.Plan, f.Parents
	if f.Like != nil {
		beliefs = []*belief.Belief{f.Like}
	}
	told := f.Answers.Word(question.Summary, plan.Expression(s.Summary)) != "" && !s.IsEvidence()
	s.Held = told
	for _, b := range beliefs {
		held := b.Holding(s.Name)
		if held == nil && !told {
			continue
		}
		if s.Held && s.Values != nil && !slices.Equal(s.Values, b.Data[s.Name].Vals) {
			return problem.Hint(plan.Errorf(s.Sites[0].Expr, "%s is held at %s in one belief, but at %s in another, so their parameters mean different things",
				plan.Expression(s.Summary), spell(s.Values), b.Data[s.Name].Brief()), "fit one site first, and the others with `stanwvo fit --like`")
		}
		s.Held, s.Values = true, b.Data[s.Name].Vals
		// Earlier releases held every summary unasked. That changes the model if it does more than centre or scale.
		if !told && (held.Joined != nil || s.Role > analysis.Smooth) {
			return ask(plan, *s, fmt.Errorf("an earlier release held %s at %s, and kept too little to follow it", plan.Expression(s.Summary), spell(s.Values)))
		}
	}
	return nil
}

// ask returns the question whether to hold a summary.
func ask(plan *analysis.Plan, s Summary, cause error) error {
	subject := plan.Expression(s.Summary)
	cause = fmt.Errorf("%s: %w", plan.Place(s.Sites[0].Expr.Range().Start), cause)
	if s.IsEvidence() {
		return problem.Hint(cause, "give all the data to `stanwvo sync`")
	}
	return question.Question{Kind: question.Summary, Subject: subject, Cause: cause,
		Choices: []question.Choice{
			{If: subject + " may stay as it is for good, like a constant", Word: "hold"},
			{If: "it must be that of all the data", Remedy: "give all the data to `stanwvo sync`"},
		}}.Unanswered()
}

// Moved reports whether the summary has another value than in a belief.
func (s Summary) Moved(b *belief.Belief) bool { return !slices.Equal(s.Values, b.Data[s.Name].Vals) }

// Unsupported returns the error for a belief whose virtual observations do not hold at a summary's new value.
func (s Summary) Unsupported(plan *analysis.Plan, b *belief.Belief) error {
	why := "the earlier virtual observations do not hold there"
	if s.Role == analysis.Sizes {
		why = "it sets a size, in " + plan.Brief(s.At)
	}
	cause := fmt.Errorf("%s would go from %s to %s, but %s", plan.Expression(s.Summary), b.Data[s.Name].Brief(), spell(s.Values), why)
	if s.Held {
		return problem.Hint(plan.Errorf(s.Sites[0].Expr, "%v", cause), "fit one site first, and the others with `stanwvo fit --like`")
	}
	return ask(plan, s, cause)
}

// Moving returns the summaries that reach the likelihood, and have another value than in a belief.
func (all List) Moving(b *belief.Belief) List {
	return slicex.Filter(all, func(s Summary) bool { return (s.Role == analysis.Smooth || s.Role == analysis.Abrupt) && s.Moved(b) })
}

// named returns a value for each summary, under its name.
func (all List) named(value func(Summary) standata.Value) standata.Data {
	data := standata.Data{}
	for _, s := range all {
		data[s.Name] = value(s)
	}
	return data
}

// shaped is named for numbers that take the shape which each summary has in the model.
func (all List) shaped(m *model.Model, numbers func(Summary) []float64) standata.Data {
	return all.named(func(s Summary) standata.Value {
		value := m.Base[s.Name]
		value.Vals = numbers(s)
		return value
	})
}

// In returns the values that the summaries have in a belief.
func (all List) In(b *belief.Belief) standata.Data {
	return all.named(func(s Summary) standata.Value { return b.Data[s.Name] })
}

// Data returns the summaries that the weighted program takes, shaped as they are in the model.
func (all List) Data(m *model.Model) standata.Data {
	return all[:len(m.Text.Held)].shaped(m, func(s Summary) []float64 { return s.Values })
}

// Prospect tells a compression which summaries later batches will move.
func (all List) Prospect(m *model.Model, parents []*belief.Belief) (p model.Prospect) {
	raw := !slices.ContainsFunc(parents, func(b *belief.Belief) bool { return !b.Virtual.Raw() })
	var smooth List
	for _, s := range all {
		expression := m.Plan.Expression(s.Summary)
		switch {
		case s.Moments == nil:
		case s.Role == analysis.Smooth:
			smooth = append(smooth, s)
		case s.Role == analysis.Abrupt && raw && p.KeepWhole == "":
			p.KeepWhole = fmt.Sprintf("no virtual ones would hold once later data move %s, through %s", expression, m.Plan.Brief(s.At))
			if !s.IsEvidence() {
				p.KeepWhole += "; to compress them with that value held for good, pass --answer " + problem.Quote(question.Summary.Code+":"+expression+"=hold")
			}
		}
	}
	if smooth != nil {
		p.Vary = func(scale float64, random *rand.Rand) standata.Data { return smooth.varied(m, scale, random) }
	}
	return p
}

// varied returns values that later rows might give the summaries, about scale standard errors away.
func (all List) varied(m *model.Model, scale float64, random *rand.Rand) standata.Data {
	growth := math.Pow(scale, random.Float64()/2)
	later := func(now moments.Moments) moments.Moments { return now.Varied(scale, growth, random) }
	return all.shaped(m, func(s Summary) []float64 { return valuesOf(s.Measure, slicex.Map(s.Moments, later)) })
}

// Record returns the summaries as a belief stores them.
func (all List) Record(plan *analysis.Plan) (held []belief.Held, followed []belief.Followed) {
	for _, s := range all {
		shown := belief.Held{Name: s.Name, Expression: plan.Expression(s.Summary), Value: spell(s.Values)}
		if s.Held {
			held = append(held, shown)
		} else {
			followed = append(followed, belief.Followed{Held: shown, Moments: s.Moments})
		}
	}
	return held, followed
}

func spell(values []float64) string {
	if len(values) == 1 {
		return standata.Real(values[0]).Brief()
	}
	return standata.Vector(values).Brief()
}

// CountGroups returns the model sized for the groups of its batch, where the program takes the largest
// id for their number. It changes no other summary, as befits rows that are only predicted.
func CountGroups(ctx context.Context, m *model.Model, batch standata.Data) (*model.Model, error) {
	names := GroupCounts(m)
	if names == nil {
		return m, nil
	}
	own, err := m.Summarise(ctx, batch)
	counts := standata.Data{}
	for _, name := range names {
		if err == nil && own[name].Vals[0] > m.Base[name].Vals[0] {
			counts[name] = own[name]
		}
	}
	return m.With(counts), err
}

// GroupCounts names the summaries that are a number of groups, as max(g) is.
func GroupCounts(m *model.Model) (names []string) {
	for i, summary := range m.Plan.Held {
		if summary.Role == analysis.CountsGroups {
			names = append(names, m.Text.Held[i])
		}
	}
	return names
}
