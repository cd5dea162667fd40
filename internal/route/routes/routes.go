package routes

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/conjugate"
	"github.com/stanwvo/stanwvo/internal/route/quadrature"
	"github.com/stanwvo/stanwvo/internal/route/rows"
	"github.com/stanwvo/stanwvo/internal/route/series"
	"github.com/stanwvo/stanwvo/internal/route/totals"
	"github.com/stanwvo/stanwvo/internal/route/whole"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// All lists the routes in the order in which they are tried. A new one goes last, so that no
// program that is accepted today changes its meaning.
var All = []route.Route{rows.Route{}, conjugate.Route{}, quadrature.Route{}, series.Route{}, totals.Route{}}

// last is the route for a program that none of those can carry. It is taken only on request.
var last = whole.Route{}

// Whole returns a program as that route reads it.
func Whole(request route.Request) (*Rewritten, error) {
	return rewrite(last, request.Program, last.Admit(request)[0].Reading, nil)
}

// Admits reports whether a first fit of the same program could come to this reading, given what the user now says.
func (p *Rewritten) Admits(request route.Request) bool {
	if p.Route == last {
		return last.Admit(request)[0].Reading.Same(belief.Reading{Rows: p.Reading.Rows, Own: p.Reading.Own})
	}
	exact := request
	exact.Exact = true
	return slices.ContainsFunc(slices.Concat(Admit(request), Admit(exact)), func(a Attempt) bool {
		a.Reading.Summaries = p.Reading.Summaries
		return a.Route == p.Route && a.Refusal == nil && a.Reading.Same(p.Reading)
	})
}

// Named returns the route that a belief names. If several have that name, it returns a namesake that
// recognises the reading, or else the first.
func Named(name string, reading belief.Reading) (route.Route, error) {
	named := slicex.Filter(append(slices.Clip(All), last), func(r route.Route) bool { return r.Name() == name })
	if len(named) == 0 {
		return nil, problem.Hint(fmt.Errorf("there is no route named %q", name), "upgrade stanwvo: a newer release may have written this belief")
	}
	for _, r := range named {
		if namesake, ok := r.(route.Namesake); ok && namesake.Recognises(reading) {
			return r, nil
		}
	}
	return named[0], nil
}

// Options returns the options of every route.
func Options() []setting.Option { return slicex.FlatMap(All, route.Route.Options) }

// Defaults returns the settings of a first fit, those of the routes included.
func Defaults() setting.Settings {
	settings := setting.Defaults()
	for _, option := range Options() {
		if option.Stored {
			settings = settings.With(option.Name, option.Default)
		}
	}
	return settings
}

// Check returns an error that names the first setting that is unknown or out of range.
func Check(settings setting.Settings) error {
	return settings.Check(slicex.Filter(Options(), func(o setting.Option) bool { return o.Stored }))
}

// Attempt is a route's attempt, with that route.
type Attempt struct {
	route.Attempt
	Route route.Route
}

// Admit returns every route's attempts at a program, in the order in which to try them. At the end
// each comes again, with the summaries that are evidence followed and not computed row by row.
func Admit(request route.Request) (attempts []Attempt) {
	for _, r := range All {
		for _, attempt := range r.Admit(request) {
			at := len(attempts)
			if at > 0 && attempts[at-1].GivesWay && attempts[at-1].Route.Name() == r.Name() && attempt.Refusal == nil {
				at--
				attempt.Rank, attempts[at].LastResort = attempts[at].Rank, true
			}
			attempts = slices.Insert(attempts, at, Attempt{attempt, r})
		}
	}
	slices.SortStableFunc(attempts, func(a, b Attempt) int { return cmp.Compare(a.Rank, b.Rank) })
	if asked := slicex.Filter(attempts, func(a Attempt) bool { return a.Rank == route.Asked }); len(asked) > 0 {
		attempts = asked
	}
	for _, attempt := range slicex.Filter(attempts, func(a Attempt) bool { return a.Refusal == nil }) {
		attempt.Reading.Summaries.Rule, attempt.LastResort, attempt.IfPassedOver = analysis.WithEvidence, true, ""
		attempts = append(attempts, attempt)
	}
	return attempts
}
