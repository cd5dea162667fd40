package analysis

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Outcome is a variable of the rows that can be drawn from the posterior predictive.
type Outcome struct {
	Var   *flow.Var
	Draws []*Draw
}

// Draw tells how one term gives new values to an outcome.
type Draw struct {
	Term    *Term
	Density *flow.Density

	// Place is the part of the outcome that the term observes, such as y[n, t]. It is nil if
	// that is the whole of the current row.
	Place syntax.Expr

	// Undo leads from a draw of the density back to the data, as from log(y) to y.
	Undo []Undo
}

// Undo is one step back: a format for the value so far and then the Operand, if there is one.
type Undo struct {
	Format  string
	Operand syntax.Expr
	// LogSlope is such a format for the log of the step's absolute derivative, or "" if that is 0.
	LogSlope string
}

var inverses = map[string]Undo{
	"log":       {Format: "exp(%s)", LogSlope: "%s"},
	"log10":     {Format: "pow(10, %s)", LogSlope: "%s * log(10) + log(log(10))"},
	"log2":      {Format: "exp2(%s)", LogSlope: "%s * log(2) + log(log(2))"},
	"log1p":     {Format: "expm1(%s)", LogSlope: "%s"},
	"exp":       {Format: "log(%s)", LogSlope: "-log(%s)"},
	"sqrt":      {Format: "square(%s)", LogSlope: "log(2 * %s)"},
	"logit":     {Format: "inv_logit(%s)", LogSlope: "log_inv_logit(%s) + log1m_inv_logit(%[1]s)"},
	"inv_logit": {Format: "logit(%s)", LogSlope: "-log(%s) - log1m(%[1]s)"},
	"inv":       {Format: "inv(%s)", LogSlope: "-log(square(%s))"},
	"to_vector": {Format: "%s"}, "to_row_vector": {Format: "%s"}, "to_array_1d": {Format: "%s"},
}

// scalings has the LogSlope of the steps that multiply or divide.
var scalings = map[string]string{"(%s * %s)": "0 * %s + log(square(%s)) / 2", "(%s / %s)": "0 * %s - log(square(%s)) / 2"}

// Apply returns the text of the step back from a value, and that of its LogSlope.
func (u Undo) Apply(printer *flow.Printer, value string) (undone, logSlope string) {
	operands := []any{value}
	if u.Operand != nil {
		operands = append(operands, printer.Operand(u.Operand))
	}
	if u.LogSlope != "" {
		logSlope = fmt.Sprintf(u.LogSlope, operands...)
	}
	return fmt.Sprintf(u.Format, operands...), logSlope
}

// findOutcomes finds a way to draw every outcome of the set, or records why there is none.
func (p *Plan) findOutcomes(set *RowSet) {
	for _, term := range set.Terms {
		v, draw, why := p.drawFor(set, term)
		if why != "" {
			set.Outcomes, set.Undrawable = nil, p.Place(term.Stmt.Range().Start)+": "+why
			return
		}
		if draw == nil {
			continue
		}
		if outcome := slicex.Find(set.Outcomes, func(o *Outcome) bool { return o.Var == v }); outcome != nil {
			outcome.Draws = append(outcome.Draws, draw)
		} else {
			set.Outcomes = append(set.Outcomes, &Outcome{v, []*Draw{draw}})
		}
	}
	if len(set.Outcomes) == 0 && len(set.Data) > 0 {
		set.Undrawable = p.Place(set.Terms[0].Stmt.Range().Start) + ": the likelihood has no distribution to draw from"
	}
}

// drawFor returns the draw for a term, or why there can be none. A term that reads no data of
// the rows needs neither.
func (p *Plan) drawFor(set *RowSet, term *Term) (v *flow.Var, draw *Draw, why string) {
	data := p.Forward(set.Data...)
	if !data.Any(p.Reads(term.Stmt)) {
		return nil, nil, ""
	}
	observed := slicex.Filter(p.Densities(term.Stmt), func(d *flow.Density) bool { return data.Any(p.Reads(d.Args[0])) })
	if whole := slicex.Filter(observed, func(d *flow.Density) bool { return !strings.HasSuffix(d.Suffix, "cdf") }); len(whole) > 0 {
		observed = whole
	}
	if len(observed) != 1 {
		return nil, nil, "the likelihood is not one distribution that can be drawn from"
	}
	d := observed[0]
	ranks, builtin := argumentRanks(d)
	family, isFamily := stanlib.Lookup(d.Family)
	inLoop := p.RowLoop(set, term.Within) != nil
	switch {
	case !builtin || !family.Drawable() || inLoop && !isFamily:
		return nil, nil, fmt.Sprintf("there is no way to draw from %s", d.Family)
	case set.Model.RowByRow && !inLoop && !p.plainlyVectorised(d):
		return nil, nil, "it is not clear how the likelihood runs over the rows"
	}
	draw = &Draw{Term: term, Density: d}
	v = p.trackBack(set, d.Args[0], draw)
	switch {
	case v == nil || inLoop && !p.assignable(d):
		return nil, nil, fmt.Sprintf("%s cannot be traced back to one variable of the data", p.Brief(d.Args[0]))
	case (v.Type().Base == "int") != (d.Suffix == "lpmf" || stanlib.Discrete(d.Family)):
		return nil, nil, fmt.Sprintf("%s is an integer, but %s is continuous", v.Name, d.Family)
	case len(draw.Undo) > 0 && (ranks[0] > 0 || inLoop && slices.Contains(p.PerRow(d), true)):
		return nil, nil, fmt.Sprintf("%s is transformed and has several values in each row", v.Name)
	}
	return v, draw, ""
}

// plainlyVectorised reports whether the types alone tell which arguments of a density outside any
// loop over rows have a value for each.
func (p *Plan) plainlyVectorised(d *flow.Density) bool {
	ranks, _ := argumentRanks(d)
	for i, arg := range d.Args {
		if t := p.TypeOf(arg); !t.Known() || t.Rank() > ranks[i]+1 {
			return false
		}
	}
	return p.PerRow(d)[0]
}

// assignable reports whether a draw can be assigned to the outcome of a density in a loop over
// rows, element by element if the row has several.
func (p *Plan) assignable(d *flow.Density) bool {
	_, indices := p.Indexed(d.Args[0])
	return p.TypeOf(d.Args[0]).Known() &&
		!slices.ContainsFunc(indices, func(e syntax.Expr) bool { return !p.TypeOf(e).Scalar() }) &&
		(!p.PerRow(d)[0] || !slices.ContainsFunc(d.Args, func(e syntax.Expr) bool { return !p.TypeOf(e).Known() }))
}

// trackBack follows an outcome to the variable of the data that it transforms, and fills in
// the draw's Place and Undo. It returns nil if it cannot.
func (p *Plan) trackBack(set *RowSet, e syntax.Expr, draw *Draw) *flow.Var {
	direct := true // e is still in the term's own statement
	for range len(p.Steps) + 64 {
		e = syntax.Unparen(e)
		v, indices := p.Indexed(e)
		if _, ok := set.Axis[v]; !ok {
			undo, inner := p.Invert(set, e)
			if inner == nil {
				return nil
			}
			draw.Undo, e = append(draw.Undo, undo), inner
			continue
		}
		if v.Block == syntax.Data && direct && len(indices) > 0 && p.RowLoop(set, draw.Term.Within) != nil {
			draw.Place = e
			return v
		}
		if set.Axis[v] != 0 || len(indices) > 1 || !direct && v.Type().Rank() > 1 {
			return nil
		}
		if v.Block == syntax.Data {
			return v
		}
		e, direct = p.rowDefinition(set, v), false
		if e == nil || v.Type().Rank() > 1 {
			return nil
		}
	}
	return nil
}

// rowDefinition returns what a variable of the rows is set to, whole or in one loop over them.
func (p *Plan) rowDefinition(set *RowSet, v *flow.Var) syntax.Expr {
	if e := p.Definition(v); e != nil || len(v.Writes) != 2 {
		return e
	}
	if s, ok := v.Writes[1].Stmt.(*syntax.Assign); ok && s.Op == "=" && p.RowLoop(set, v.Writes[1].Within) != nil {
		return s.RHS
	}
	return nil
}

// Invert undoes the outermost operation of e, and returns its operand that depends on the rows.
func (p *Plan) Invert(set *RowSet, e syntax.Expr) (Undo, syntax.Expr) {
	switch e := e.(type) {
	case *syntax.Call:
		if undo, ok := inverses[e.Func.Name]; ok && len(e.Args) == 1 && p.TypeOf(e.Args[0]).Rank() <= 1 {
			return undo, e.Args[0]
		}
	case *syntax.Binary:
		if format := map[string]string{"+": "(%s - %s)", "-": "(%s + %s)", "*": "(%s / %s)", "/": "(%s * %s)", "./": "(%s * %s)"}[e.Op]; format != "" && p.isFixed(set, e.Y) {
			return Undo{format, e.Y, scalings[format]}, e.X
		}
		if format := map[string]string{"+": "(%s - %s)", "-": "(%[2]s - %[1]s)", "*": "(%s / %s)"}[e.Op]; format != "" && p.isFixed(set, e.X) {
			return Undo{format, e.X, scalings[format]}, e.Y
		}
	}
	return Undo{}, nil
}

// isFixed reports whether e is one number for all rows, made of data that are set once.
func (p *Plan) isFixed(set *RowSet, e syntax.Expr) bool {
	return p.TypeOf(e).Scalar() && !slices.ContainsFunc(p.Reads(e), func(v *flow.Var) bool {
		return set.Depends[v] || !v.Global || v.Block > syntax.TransformedData || len(v.Writes) > 2
	})
}
