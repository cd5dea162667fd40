package groups

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// separateLevels gives the hyperprior a statement of its own where it shares one with the groups:
//
//	target += normal_lpdf(mu | 0, 1) + normal_lpdf(theta | mu, 1);
//
// counts once in its first half, and once for each group in its second.
func separateLevels(prog *flow.Program, own []string) (*flow.Program, error) {
	graph, printer := flow.Graph{Program: prog}, prog.NewPrinter()
	ofGroups := graph.Forward(slicex.Filter(prog.Globals(syntax.Parameters), func(v *flow.Var) bool { return slices.Contains(own, v.Name) })...)
	varying := graph.Forward(prog.Globals(syntax.Parameters)...)
	isHyperprior := func(a flow.Addend) bool {
		d := prog.DensityOf(a.X)
		return d != nil && !ofGroups.Any(graph.Reads(a.X)) && (varying.Any(graph.Reads(d.Args[0])) || strings.HasSuffix(d.Suffix, "cdf"))
	}
	var edits []syntax.Edit
	for _, step := range prog.Steps {
		inc, ok := step.Stmt.(*syntax.Increment)
		if !ok || !prog.TypeOf(inc.X).Scalar() || !ofGroups.Any(graph.Reads(inc.X)) || !slices.ContainsFunc(flow.Addends(inc.X), isHyperprior) {
			continue
		}
		sums := map[bool]string{}
		for _, a := range flow.Addends(inc.X) {
			sums[isHyperprior(a)] += map[bool]string{false: " + ", true: " - "}[a.Negated] + printer.Operand(a.X)
		}
		text := fmt.Sprintf("{ target += %s; target += %s; }", strings.TrimPrefix(sums[true], " + "), strings.TrimPrefix(sums[false], " + "))
		edits = append(edits, syntax.Edit{Span: inc.Span, Text: text})
	}
	file, err := prog.Rewritten(edits)
	if err != nil || file == prog.File {
		return prog, err
	}
	return flow.Resolve(file), nil
}

// checkNoHyperprior refuses a hyperprior that is still among the groups' terms, in a variable or a
// function. It would be counted again with each group. Where a batch has several groups the proof
// would show that, but not where it is one.
func (h *Hierarchy) checkNoHyperprior() error {
	hyperOnly := func(e syntax.Expr) bool {
		return h.OfHyper.Any(h.Reads(e)) && !h.OfGroups.Any(h.Reads(e)) && len(h.SetsReading(h.Reads(e))) == 0
	}
	roots := slices.Concat(h.Prior, h.Likelihood)
	for _, step := range h.Graph.Slice(roots, nil, func(*flow.Var) bool { return false }).Steps {
		at := priorIn(h.Program, step.Stmt, hyperOnly, nil)
		if parts := step.Parts(); at == nil && h.GroupCount == nil && len(parts) > 1 && slices.Contains(roots, step) {
			// Written by hand, -log(tau) may belong to the population or be the prior of tau.
			if i := slices.IndexFunc(parts, func(n syntax.Node) bool { return hyperOnly(n.(syntax.Expr)) }); i >= 0 {
				at = parts[i]
			}
		}
		if at != nil {
			return problem.Hint(h.Errorf(at, "%s is about the hyperparameters alone, but is added to the target together with a term of the groups, so it would count again in every batch", h.Brief(at)),
				"give the hyperprior a statement of its own, and state the groups' population with Stan's distributions, as in theta ~ normal(mu, tau)")
		}
	}
	return nil
}

// priorIn returns a density within n, or within the functions that it calls, whose outcome is made of
// hyperparameters alone. It returns nil if there is none.
func priorIn(prog *flow.Program, n syntax.Node, hyperOnly func(syntax.Expr) bool, callers []*syntax.FuncDef) (found syntax.Node) {
	syntax.Inspect(n, func(n syntax.Node) bool {
		var name string
		var args []syntax.Expr
		if d := prog.DensityOf(n); d != nil {
			name, args = d.Family+"_"+d.Suffix, d.Args
			if hyperOnly(d.Args[0]) && !strings.HasSuffix(d.Suffix, "cdf") {
				found = n
			}
		} else if call, ok := n.(*syntax.Call); ok {
			name, args = call.Func.Name, call.Args
		}
		for _, def := range prog.Func(name) {
			if found != nil || len(def.Params) != len(args) || slices.Contains(callers, def) {
				continue
			}
			inner := flow.Graph{Program: prog.Inside(def)}
			hyper := inner.Forward(inner.Arguments(args, hyperOnly)...)
			other := inner.Forward(inner.Arguments(args, func(e syntax.Expr) bool { return !hyperOnly(e) })...)
			found = priorIn(inner.Program, def.Body, func(e syntax.Expr) bool { return hyper.Any(inner.Reads(e)) && !other.Any(inner.Reads(e)) }, append(slices.Clip(callers), def))
		}
		return found == nil
	})
	return found
}

// statePopulation returns the program with the user's statements about the population added to
// the end of its model block, where their names resolve, and the span that they take.
func statePopulation(prog *flow.Program, statements string) (*flow.Program, syntax.Span, error) {
	const hint = `write it as in a model block: population: "theta ~ normal(mu, tau)"`
	statements = strings.TrimRight(statements, "; \t\n") + ";"
	alone, err := syntax.Parse("population", "model {"+statements+"\n}")
	if err != nil {
		return nil, syntax.Span{}, problem.Hint(err, hint)
	}
	block := prog.Blocks[syntax.Model]
	if block == nil || alone.Blocks[syntax.Model].End != len(alone.Src) {
		return nil, syntax.Span{}, problem.Hint(fmt.Errorf("%s: the population cannot be added to the model block", prog.Name), hint)
	}
	at, text := block.End-1, alone.Src[alone.Blocks[syntax.Model].Open:]
	file, err := prog.Rewritten([]syntax.Edit{syntax.Insertion(at, text)})
	if err != nil {
		return nil, syntax.Span{}, err
	}
	return flow.Resolve(file), syntax.Span{Start: at, End: at + len(text)}, nil
}
