package analysis

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Rowless is a term that reads data but no rows, and is not the distribution of a parameter, as
// "-rate * days" does. It may belong to the prior, or be something that each batch observes anew.
type Rowless struct {
	Term    // Rows has the one addend that it is, if its statement is a sum
	At      syntax.Node
	Subject string // the first of the data that it reads
}

// FindRowless finds those terms.
func (p *Plan) FindRowless() {
	for _, step := range p.Steps {
		if !step.ChangesTarget() || len(p.SetsReading(p.ControlReads(step))) > 0 {
			continue
		}
		inc, isSum := step.Stmt.(*syntax.Increment)
		if isSum && !p.TypeOf(inc.X).Scalar() && len(p.SetsReading(p.Reads(inc))) > 0 { // each addend counts for every row
			continue
		}
		for i, part := range step.Parts() {
			reads, data := p.Reads(part), p.DataIn(part, false)
			if len(data) == 0 || !p.Varying.Any(reads) || len(p.SetsReading(reads)) > 0 || p.Backward(reads...).Any(p.Transient) {
				continue
			}
			term := Rowless{Term{Statement: step}, part, data[0].Name}
			if isSum {
				term.Rows = flow.Addends(inc.X)[i : i+1]
			}
			p.Rowless = append(p.Rowless, term)
		}
	}
}

// Needs returns the variables that the term needs.
func (r Rowless) Needs(p *Plan) []*flow.Var {
	return append(p.Reads(r.At), p.ControlReads(r.Statement)...)
}

// CountPerBatch makes some of the rowless terms count once for each batch. The data that only they read
// become PerBatchData, and may then differ from batch to batch.
func (p *Plan) CountPerBatch(chosen func(subject string) bool) {
	p.PerBatch = slicex.Filter(p.Rowless, func(r Rowless) bool { return chosen(r.Subject) })
	var own, shared []*flow.Var
	for _, r := range p.PerBatch {
		own = append(own, p.DataIn(r.At, true)...)
	}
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
