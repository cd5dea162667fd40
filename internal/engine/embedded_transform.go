package engine

import (
	"context"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/embedded"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// The library copies all of a model's data whenever it puts a point on the unconstrained scale,
// which for a regression takes several times as long as the likelihood. So that is done by a second
// program, which has only the parameters and what their sizes and bounds need.

// worthTransform is the number of values that the second program must do without, for the copies
// at a hundred points to outweigh loading it.
const worthTransform = 1000

// compileTransform returns the MIR of the second program, or "" if there is none, and the names of its data.
func (m *embeddedModel) compileTransform(ctx context.Context) (mir string, inputs []string) {
	source, inputs := parametersOnly(m.source)
	if source != "" {
		mir, _ = m.translate(ctx, source) // without it, points only take longer
	}
	return mir, inputs
}

// transformFor returns the second program with its data, or nil if it is not worth having.
func (m *embeddedModel) transformFor(data standata.Data) *embedded.Instance {
	if data.Size() < worthTransform {
		return nil
	}
	mir, inputs := m.transform()
	needed := only(data, inputs)
	if mir == "" || data.Size()-needed.Size() < worthTransform {
		return nil
	}
	return &embedded.Instance{MIR: mir, Data: needed}
}

// parametersOnly returns a program with the same parameters and nothing that they do not need, and
// the names of its data. It returns "" if random numbers may shape the parameters.
func parametersOnly(source string) (program string, inputs []string) {
	file, err := syntax.Parse("", source)
	if err != nil {
		return "", nil
	}
	p := flow.Resolve(file)
	graph, printer := flow.Graph{Program: p}, p.NewPrinter()
	var data, parameters []string
	var roots []*flow.Statement
	for _, v := range p.Globals(syntax.Parameters) {
		parameters, roots = append(parameters, printer.Text(v.Decl)), append(roots, v.Writes[0])
	}
	slice := graph.Slice(roots, nil, func(*flow.Var) bool { return false })
	needed := graph.Backward(slice.Inputs...)
	for _, v := range p.Globals(syntax.Data) {
		if needed[v] {
			data, inputs = append(data, printer.Local(v.Writes[0])), append(inputs, v.Name)
		}
	}
	transformed := printer.Steps(slicex.Filter(slice.Steps, func(s *flow.Statement) bool { return s.Block == syntax.TransformedData }),
		func(s *flow.Statement) []string { return []string{printer.Local(s)} })
	if slices.ContainsFunc(transformed, func(line string) bool { return strings.Contains(line, "_rng") }) {
		return "", nil
	}
	var lines []string
	if functions := file.Blocks[syntax.Functions]; functions != nil {
		lines = append(lines, file.Text(functions))
	}
	lines = slices.Concat(lines, flow.Braces("data ", data), flow.Braces("transformed data ", transformed), flow.Braces("parameters ", parameters))
	return strings.Join(lines, "\n"), inputs
}
