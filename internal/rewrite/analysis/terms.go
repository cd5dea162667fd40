package analysis

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Kind is the part that a term plays in the log density.
type Kind int

// The kinds.
const (
	// Prior depends on no rows and on no dropped group, so it counts once. Plan.Rowless lists those that
	// the user may say count for each batch.
	Prior Kind = iota
	// Constant depends on the rows but on no parameter, as the Jacobian of log(y) does.
	Constant
	// Population is the distribution of the dropped groups' own parameters.
	Population
	// Likelihood observes the rows.
	Likelihood
	// Stated is a population that the user gave in the config. It is no part of their program.
	Stated
)

// Term is a statement that changes the log density, or those of its addends that play the same part.
type Term struct {
	*flow.Statement
	Addends []flow.Addend // nil unless the statement is "target += ..."
	Kind    Kind
	Set     *RowSet // the last set that it reads, which is that of the rows if it also reads their groups; or nil
}

// Nodes returns the term's addends, or else its whole statement.
func (t *Term) Nodes() []syntax.Node {
	if t.Addends == nil {
		return []syntax.Node{t.Stmt}
	}
	return slicex.Map(t.Addends, func(addend flow.Addend) syntax.Node { return addend.X })
}

// Split returns a term for each addend, or the term itself if it is no sum.
func (t *Term) Split() []*Term {
	if t.Addends == nil {
		return []*Term{t}
	}
	addends := t.Addends
	if len(addends) == 1 && !addends[0].Negated { // it may be a sum that was kept whole
		addends = flow.Addends(addends[0].X)
	}
	return slicex.Map(addends, func(addend flow.Addend) *Term { return &Term{t.Statement, []flow.Addend{addend}, t.Kind, t.Set} })
}

// Needs returns the variables that a term's value needs, and those that decide whether it runs.
func (p *Plan) Needs(t *Term) []*flow.Var {
	return append(p.ControlReads(t.Statement), slicex.FlatMap(t.Nodes(), p.Reads)...)
}

// Statements returns those that play a part. One whose addends play several counts for the last of them.
func (p *Plan) Statements(kind Kind) []*flow.Statement {
	return slicex.Filter(p.Steps, func(step *flow.Statement) bool { return step.ChangesTarget() && p.kindOf(step) == kind })
}

// findTerms tells prior from likelihood, once the summaries are held. Of
//
//	target += normal_lpdf(mu | 0, 1) + normal_lpdf(y | mu, 1) - sum(log(y));
//
// it makes a Prior with the first addend, and a Likelihood with the other two.
func (p *Plan) findTerms() {
	for _, step := range slicex.Filter(p.Steps, (*flow.Statement).ChangesTarget) {
		for _, part := range p.partsOf(step) {
			needs := p.Needs(part)
			if sets := p.SetsReading(needs); len(sets) > 0 {
				part.Set = sets[len(sets)-1]
			}
			if part.Set != nil || p.ofGroups(needs) || p.isStated(step) {
				part.Kind = p.kindOf(step)
			}
			if like := slicex.Find(p.Terms, func(t *Term) bool { return t.Statement == step && t.Kind == part.Kind && t.Set == part.Set }); like != nil {
				like.Addends = append(like.Addends, part.Addends...)
			} else {
				p.Terms = append(p.Terms, part)
			}
		}
	}
}

// partsOf returns a term for each addend of a step. A scalar that is added to a vector counts once for
// each element, so such a sum stays whole. So does one of unknown type, unless it has several sets of rows.
func (p *Plan) partsOf(step *flow.Statement) []*Term {
	whole := &Term{Statement: step}
	if inc, isSum := step.Stmt.(*syntax.Increment); isSum {
		whole.Addends = []flow.Addend{{X: inc.X}}
		if t := p.TypeOf(inc.X); t.Rank() > 0 || !t.Scalar() && len(p.SetsReading(p.Inputs(step))) == 1 {
			return []*Term{whole}
		}
	}
	return whole.Split()
}

// kindOf returns the part that a statement plays, apart from any addends that are priors.
func (p *Plan) kindOf(step *flow.Statement) Kind {
	switch inputs := p.Inputs(step); {
	case p.isStated(step):
		return Stated
	case len(p.SetsReading(inputs)) == 0 && !p.ofGroups(inputs):
		return Prior
	case !p.Varying.Any(inputs):
		return Constant
	case len(p.Transient) > 0 && !p.observesData(step):
		return Population
	}
	return Likelihood
}

func (p *Plan) isStated(step *flow.Statement) bool {
	at := step.Stmt.Range().Start
	return p.Stated.Start <= at && at < p.Stated.End
}

// ofGroups reports whether any of vars depends on the parameters of dropped groups.
func (p *Plan) ofGroups(vars []*flow.Var) bool {
	return len(p.Transient) > 0 && p.Backward(vars...).Any(p.Transient)
}

// observesData tells a statement of the likelihood from one of the population, which may also read
// data: the predictors of a group, as u in theta ~ normal(mu + b * u, tau).
func (p *Plan) observesData(step *flow.Statement) bool {
	behind, groups := p.Backward(p.Inputs(step)...), p.GroupSet()
	sets := slicex.Filter(p.Sets, func(set *RowSet) bool { return behind.Any(set.Data) })
	if len(sets) != 1 || sets[0] != groups {
		return len(sets) > 0
	}
	d := p.DensityOf(step.Sole())
	if d == nil {
		return true
	}
	outcome := p.Backward(p.Reads(d.Args[0])...)
	lasting := slicex.Filter(p.Globals(syntax.Parameters), func(v *flow.Var) bool { return !slices.Contains(p.Transient, v) })
	return !outcome.Any(p.Transient) || outcome.Any(groups.Data) || !behind.Any(lasting)
}

// Rowless is an addend of the prior that reads data, and is not the distribution of a parameter, as
// "-rate * days" does. It may count once, or be something that each batch observes anew.
type Rowless struct {
	*Term
	At      syntax.Node // the one addend, or else the statement
	Subject string      // the first of the data that it reads
}

// FindRowless finds those terms.
func (p *Plan) FindRowless() {
	for _, prior := range slicex.Filter(p.Terms, func(t *Term) bool { return t.Kind == Prior }) {
		for _, term := range prior.Split() {
			at := term.Nodes()[0]
			if data := p.DataIn(at, false); len(data) > 0 && p.Varying.Any(p.Reads(at)) {
				p.Rowless = append(p.Rowless, Rowless{term, at, data[0].Name})
			}
		}
	}
}

// CountPerBatch makes some of the rowless terms count once for each batch. The data that only they read
// become PerBatchData, and may then differ from batch to batch.
func (p *Plan) CountPerBatch(chosen func(subject string) bool) {
	p.PerBatch = slicex.Filter(p.Rowless, func(r Rowless) bool { return chosen(r.Subject) })
	own := slicex.FlatMap(p.PerBatch, func(r Rowless) []*flow.Var { return p.DataIn(r.At, true) })
	var shared []*flow.Var
	for _, step := range p.Steps {
		for _, part := range step.Parts() {
			if (step.ChangesTarget() || step.Block == syntax.Parameters) && !slices.ContainsFunc(p.PerBatch, func(r Rowless) bool { return r.At == part }) {
				shared = slices.Concat(shared, flow.Graph{Program: p.Program}.Reads(part), p.ControlReads(step))
			}
		}
	}
	behind := flow.Graph{Program: p.Program}.Backward(shared...)
	p.PerBatchData = slicex.Filter(p.Constants(), func(v *flow.Var) bool { return slices.Contains(own, v) && !behind[v] })
	for _, v := range p.PerBatchData {
		p.Needed[v] = false
	}
}
