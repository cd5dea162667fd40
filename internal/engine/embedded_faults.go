package engine

import (
	"regexp"
	"strings"

	"github.com/stanwvo/stanwvo/internal/engine/embedded"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

const useCmdStan = "run `stanwvo setup cmdstan`, then use --engine cmdstan"

// embeddedLimit puts a limit of the embedded engine in Stan's terms if it can, and points to CmdStan.
func embeddedLimit(e *ProgramError, source string) error {
	e.Limit = true
	for _, f := range featuresOf(source) {
		if f.refusal != nil && f.refusal.MatchString(e.Message) {
			e.Line, e.Message = f.line, "the embedded engine does not have "+f.name
			if f.since == 0 {
				return problem.Hint(e, "CmdStan has; %s", useCmdStan)
			}
			return problem.Hint(e, "CmdStan has, from 2.%d on; %s", f.since, useCmdStan)
		}
	}
	if function := unsupportedFunction.FindStringSubmatch(e.Message); function != nil {
		e.Message = "the embedded engine does not have the function " + function[1]
		if at := regexp.MustCompile(`\b` + densitySuffix.ReplaceAllString(function[1], `(?:_lu?p[dm]f)?`) + `\s*\(`).FindStringIndex(source); at != nil {
			e.Line = 1 + strings.Count(source[:at[0]], "\n")
		}
		return problem.Hint(e, "%s", useCmdStan)
	}
	e.Message = "the embedded engine cannot run this: " + e.Message
	return problem.Hint(e, "this may be a limit of the embedded engine; %s", useCmdStan)
}

var (
	unsupportedFunction = regexp.MustCompile(`(?:unsupported|runtime-control region:) function (\w+)$`)
	densitySuffix       = regexp.MustCompile(`_lu?p[dm]f$`) // a "~" statement leaves it out
)

// knownFault refuses a program for which the pinned library gives a wrong log density without
// saying so: it carries on past a "return;" in the middle of a void function.
func knownFault(name, source string) error {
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
		for _, jump := range syntax.All[*syntax.Jump](body) {
			if jump.Keyword == "return" && jump != body.Stmts[len(body.Stmts)-1] {
				return problem.Hint(&ProgramError{Name: name, Line: file.Line(jump.Start), Limit: true,
					Message: "embedded " + embedded.Version + " does not leave a void function at an early return"},
					"use if and else in its place; or %s", useCmdStan)
			}
		}
	}
	return nil
}
