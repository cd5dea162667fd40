package analysis

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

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
