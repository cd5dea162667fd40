package engine

import (
	"github.com/stanwvo/stanwvo/internal/engine/embedded"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// knownFault refuses a program for which the pinned library gives a wrong log density without
// saying so: it carries on past a "return;" in the middle of a void function.
func knownFault(name, source string) (fault error) {
	file, err := syntax.Parse(name, source)
	if err != nil {
		return nil // the compiler will say what is wrong
	}
	for _, s := range file.Stmts(syntax.Functions) {
		def := s.(*syntax.FuncDef)
		body, ok := def.Body.(*syntax.Compound)
		if !ok || def.Result.Base != "void" {
			continue
		}
		syntax.Inspect(body, func(n syntax.Node) bool {
			if jump, ok := n.(*syntax.Jump); ok && jump.Keyword == "return" && n != body.Stmts[len(body.Stmts)-1] && fault == nil {
				fault = problem.Hint(&ProgramError{Name: name, Line: file.Line(jump.Start),
					Message: "embedded " + embedded.Version + " does not leave a void function at an early return"},
					"use if and else in its place; or run `stanwvo setup cmdstan`, then use --engine cmdstan")
			}
			return true
		})
	}
	return fault
}
