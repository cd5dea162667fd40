package flow

import (
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// maxRounds bounds the depth to which functions are written out.
const maxRounds = 4

// Restate resolves a program after rewriting what would hide its rows or stop it compiling.
// Each rewrite keeps the program's meaning, and its places in the user's file.
//
//   - A name that Stan has since reserved, such as offset, gets an underscore after it.
//   - A call to a function that standardises data is written out.
//   - "for (value in y)" over data becomes a loop over its indices.
//   - A tuple in the data, or from qr_thin, becomes a variable for each member.
//   - cols(X) and the like become the size that X was declared with.
//   - A local total that is added to the target becomes a statement for each of its terms.
//   - qr_thin_Q(X) becomes X / qr_thin_R(X), of which each row needs only the one small matrix.
func Restate(f *syntax.File) (*Program, error) {
	p, err := Current(f)
	if err != nil {
		return nil, err
	}
	for range maxRounds {
		before := p
		for _, edits := range []func(*Program) []syntax.Edit{
			(*Program).inlineEdits, (*Program).foreachEdits,
			(*Program).tupleEdits, (*Program).sizeEdits, (*Program).qrEdits, (*Program).totalEdits,
		} {
			next, err := p.Rewritten(edits(p))
			if err != nil {
				return nil, err
			}
			if next != p.File {
				p = Resolve(next)
			}
		}
		if p == before {
			break
		}
	}
	return p, nil
}

// Current returns a program with only the changes that today's Stan needs in order to take it.
func Current(f *syntax.File) (*Program, error) {
	f, err := Modernised(f)
	if err == nil {
		f, err = f.Rewritten(Resolve(f).nameEdits())
	}
	if err != nil {
		return nil, err
	}
	return Resolve(f), nil
}

// nameEdits leaves a name as it is if the program also has the one that it would get.
func (p *Program) nameEdits() (edits []syntax.Edit) {
	tokens := p.Tokens()
	for _, block := range p.Blocks {
		for _, id := range syntax.All[*syntax.Ident](block) {
			if stanlib.NewlyReserved(id.Name) && !slices.Contains(tokens, id.Name+"_") {
				edits = append(edits, syntax.Replacement(id, id.Name+"_"))
			}
		}
	}
	return edits
}

// replacements returns an edit for each outermost node within root for which text returns something.
func replacements(root syntax.Node, text func(syntax.Node) string) (edits []syntax.Edit) {
	syntax.Inspect(root, func(n syntax.Node) bool {
		replacement := text(n)
		if replacement != "" {
			edits = append(edits, syntax.Replacement(n, replacement))
		}
		return replacement == ""
	})
	return edits
}

// replaceAll returns the replacements in every block but the functions.
func (p *Program) replaceAll(text func(syntax.Node) string) []syntax.Edit {
	return slicex.FlatMap(p.Blocks[syntax.Data:], func(b *syntax.Block) []syntax.Edit { return replacements(b, text) })
}

func (p *Program) foreachEdits() (edits []syntax.Edit) {
	for _, v := range p.Vars {
		if v.Loop == nil || v.Block == syntax.GeneratedQuantities {
			continue
		}
		over := p.VarOf(v.Loop.Over)
		if over == nil || over.Block != syntax.Data || len(over.Dims()) == 0 || over.Type() == matrixType {
			continue
		}
		edits = append(edits, syntax.Replacement(v.Loop.Over, "1:"+p.NewPrinter().Operand(over.Dims()[0])))
		edits = append(edits, slicex.Filter(p.Renames(map[*Var]string{v: over.Name + "[" + v.Name + "]"}), func(e syntax.Edit) bool {
			return e.Span != v.Loop.Var.Span
		})...)
	}
	return edits
}

func (p *Program) sizeEdits() []syntax.Edit {
	return p.replaceAll(func(e syntax.Node) string {
		v, axis := p.measured(e)
		if v == nil || !v.Global || v.Block > syntax.TransformedData || axis < 0 || axis >= len(v.Dims()) {
			return ""
		}
		text, ok := p.InDataTerms(v.Dims()[axis])
		switch {
		case !ok:
			return ""
		case strings.ContainsAny(text, " +-*/%?"):
			return "(" + text + ")"
		}
		return text
	})
}

// measured returns the variable and the axis whose size e is, for cols(X), size(x[1]) and dims(x)[2].
func (p *Program) measured(e syntax.Node) (*Var, int) {
	switch e := e.(type) {
	case *syntax.Index:
		if call, ok := e.X.(*syntax.Call); ok && call.Func.Name == "dims" && len(call.Args) == 1 && len(e.Indices) == 1 {
			k, _ := strconv.Atoi(p.Text(e.Indices[0]))
			return p.VarOf(call.Args[0]), k - 1
		}
	case *syntax.Call:
		if len(e.Args) != 1 || p.Func(e.Func.Name) != nil {
			break
		}
		t := p.TypeOf(e.Args[0])
		length := stanlib.Counts(e.Func.Name) && t.Rank() == 1 && (e.Func.Name != "rows" || t == vectorType)
		columns := e.Func.Name == "cols" && (t == matrixType || t == rowType)
		if first, ok := e.Args[0].(*syntax.Index); ok && (length || columns) && len(first.Indices) == 1 && p.TypeOf(first.Indices[0]) == intType {
			return p.VarOf(first.X), t.Rank()
		}
		if columns {
			return p.VarOf(e.Args[0]), t.Rank() - 1
		}
	}
	return nil, 0
}

func (p *Program) qrEdits() []syntax.Edit { return p.replaceAll(p.thinFactor) }

// thinFactor spells n in terms of qr_thin_R, if it is a factor of the thin QR decomposition of some data:
// qr_thin_Q(X), or the older qr_Q(X)[, 1:K] and qr_R(X)[1:K, ]. Otherwise it returns "".
func (p *Program) thinFactor(n syntax.Node) string {
	unspaced := func(n syntax.Node) string { return strings.Join(strings.Fields(p.Text(n)), "") }
	var cut string
	if index, ok := n.(*syntax.Index); ok {
		n, cut = index.X, unspaced(syntax.Span{Start: index.X.Range().End, End: index.End})
	}
	call, ok := n.(*syntax.Call)
	if !ok || len(call.Args) != 1 {
		return ""
	}
	v := p.VarOf(call.Args[0])
	if v == nil || v.Block > syntax.TransformedData || v.Type() != matrixType {
		return ""
	}
	columns, r := "1:"+unspaced(v.Dims()[1]), "qr_thin_R("+v.Name+")"
	switch call.Func.Name + cut {
	case "qr_thin_Q", "qr_Q[," + columns + "]", "qr_Q[:," + columns + "]":
		return "(" + v.Name + " / " + r + ")"
	case "qr_R[" + columns + "]", "qr_R[" + columns + ",]", "qr_R[" + columns + ",:]":
		return r
	}
	return ""
}
