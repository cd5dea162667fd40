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

// mend returns a program with its arrays filled and its loops rewritten, each on the lines that it had.
func mend(source string) string {
	for _, edit := range []func(*syntax.File) []syntax.Edit{fillArrays, whileLoops} {
		if file, err := syntax.Parse("program", source); err == nil {
			source = file.Splice(syntax.Span{End: len(file.Src)}, edit(file))
		}
	}
	return source
}

// fillArrays has each array of numbers that is computed start out filled. The library does not know an
// array until an element is set, and so never knows an empty one.
func fillArrays(file *syntax.File) (edits []syntax.Edit) {
	unset := map[string]string{"int": "-2147483647", "real": "not_a_number()"} // about as Stan leaves them
	printer := flow.Resolve(file).NewPrinter()
	for kind, block := range file.Blocks {
		given := syntax.BlockKind(kind) == syntax.Data || syntax.BlockKind(kind) == syntax.Parameters
		for _, decl := range syntax.All[*syntax.Decl](block) {
			value := unset[decl.Type.Base]
			if given || decl.Init != nil || len(decl.Type.Array) == 0 || value == "" {
				continue
			}
			for _, size := range slices.Backward(decl.Type.Array) {
				value = "rep_array(" + value + ", " + printer.Text(size) + ")"
			}
			edits = append(edits, syntax.Edit{Span: syntax.Span{Start: decl.Name.End, End: decl.Name.End}, Text: " = " + value})
		}
	}
	return edits
}

// whileLoops writes each counting loop that has a break or a continue as a while loop. The library unrolls
// a for loop, and so cannot leave one when a parameter says so.
func whileLoops(file *syntax.File) (edits []syntax.Edit) {
	oneLine := flow.Resolve(file).NewPrinter().Text
	for _, block := range file.Blocks {
		for _, loop := range syntax.All[*syntax.For](block) {
			if loop.Over != nil || !jumps(loop.Body) {
				continue
			}
			header, end := syntax.Span{Start: loop.Start, End: loop.Body.Range().Start}, syntax.Span{Start: loop.End, End: loop.End}
			text := fmt.Sprintf("{ int %[1]s = (%[2]s) - 1; int wvo_last_%[1]s_ = %[3]s; while (%[1]s < wvo_last_%[1]s_) { %[1]s += 1; ", loop.Var.Name, oneLine(loop.Lo), oneLine(loop.Hi))
			edits = append(edits, syntax.Edit{Span: header, Text: text + strings.Repeat("\n", strings.Count(file.Text(header), "\n"))}, syntax.Edit{Span: end, Text: " } }"})
		}
	}
	return edits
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
