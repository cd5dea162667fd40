package engine

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// mendable matches the library's refusals of what this file rewrites.
var mendable = regexp.MustCompile(`outside a loop$|unknown variable`)

// filledArrays returns a program in which each array of numbers that is computed starts out filled, on the
// same lines. The library does not know an array until an element is set, and so never knows an empty one.
func filledArrays(source string) string {
	file, err := syntax.Parse("program", source)
	if err != nil {
		return source
	}
	unset := map[string]string{"int": "-2147483647", "real": "not_a_number()"} // about as Stan leaves them
	printer := flow.Resolve(file).NewPrinter()
	var edits []syntax.Edit
	for kind, block := range file.Blocks {
		if syntax.BlockKind(kind) == syntax.Data || syntax.BlockKind(kind) == syntax.Parameters {
			continue
		}
		syntax.Inspect(block, func(n syntax.Node) bool {
			decl, ok := n.(*syntax.Decl)
			if !ok || decl.Init != nil || len(decl.Type.Array) == 0 || unset[decl.Type.Base] == "" {
				return true
			}
			value := unset[decl.Type.Base]
			for _, size := range slices.Backward(decl.Type.Array) {
				value = "rep_array(" + value + ", " + printer.Text(size) + ")"
			}
			edits = append(edits, syntax.Edit{Span: syntax.Span{Start: decl.Name.End, End: decl.Name.End}, Text: " = " + value})
			return true
		})
	}
	return file.Splice(syntax.Span{End: len(file.Src)}, edits)
}

// whileLoops returns a program with each counting loop that has a break or a continue written as a
// while loop, on the same lines. The library unrolls a for loop, and so cannot leave one when a
// parameter says so.
func whileLoops(source string) string {
	file, err := syntax.Parse("program", source)
	if err != nil {
		return source
	}
	var edits []syntax.Edit
	for _, block := range file.Blocks {
		syntax.Inspect(block, func(n syntax.Node) bool {
			loop, ok := n.(*syntax.For)
			if !ok || loop.Over != nil || !jumps(loop.Body) {
				return true
			}
			header, end := syntax.Span{Start: loop.Start, End: loop.Body.Range().Start}, syntax.Span{Start: loop.End, End: loop.End}
			oneLine := func(e syntax.Expr) string { return flow.Resolve(file).NewPrinter().Text(e) }
			text := fmt.Sprintf("{ int %[1]s = (%[2]s) - 1; int wvo_last_%[1]s_ = %[3]s; while (%[1]s < wvo_last_%[1]s_) { %[1]s += 1; ", loop.Var.Name, oneLine(loop.Lo), oneLine(loop.Hi))
			edits = append(edits, syntax.Edit{Span: header, Text: text + strings.Repeat("\n", strings.Count(file.Text(header), "\n"))}, syntax.Edit{Span: end, Text: " } }"})
			return true
		})
	}
	return file.Splice(syntax.Span{End: len(file.Src)}, edits)
}

// jumps reports whether the body of a loop has a break or a continue of its own.
func jumps(body syntax.Stmt) (found bool) {
	syntax.Inspect(body, func(n syntax.Node) bool {
		switch n := n.(type) {
		case *syntax.For, *syntax.While:
			return false
		case *syntax.Jump:
			found = found || n.Keyword != "return"
		}
		return true
	})
	return found
}
