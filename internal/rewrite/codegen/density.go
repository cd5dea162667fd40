package codegen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/stanlib"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Density is a density with its arguments spelled out.
type Density struct {
	family, suffix string
	Args           []string // the outcome first
	lo, hi         string   // "" where it is not truncated
}

// Spell prints the arguments of a density.
func Spell(printer *flow.Printer, d *flow.Density) Density {
	out := Density{family: d.Family, suffix: d.Suffix, Args: printer.Texts(d.Args)}
	if d.Lo != nil {
		out.lo = printer.Operand(d.Lo)
	}
	if d.Hi != nil {
		out.hi = printer.Operand(d.Hi)
	}
	return out
}

func (d Density) call(suffix, at string) string {
	if len(d.Args) == 1 {
		return fmt.Sprintf("%s_%s(%s)", d.family, suffix, at)
	}
	return fmt.Sprintf("%s_%s(%s | %s)", d.family, suffix, at, strings.Join(d.Args[1:], ", "))
}

// String returns the expression for the log density, normalised over its truncation.
// For y ~ normal(mu, 1) T[0, ] that is
//
//	(y < 0 ? negative_infinity() : normal_lpdf(y | mu, 1) - normal_lccdf(0 | mu, 1))
func (d Density) String() string {
	value := d.call(d.suffix, d.Args[0])
	var mass string
	var outside []string
	if d.hi != "" {
		mass, outside = d.call("lcdf", d.hi), append(outside, d.Args[0]+" > "+d.hi)
	}
	if d.lo != "" {
		mass = "log_diff_exp(" + mass + ", " + d.call("lcdf", d.lo) + ")"
		if d.hi == "" {
			mass = d.call("lccdf", d.lo)
		}
		if d.suffix == "lpmf" { // the cdf at the lower bound counts the bound itself
			mass = "log_sum_exp(" + d.call("lpmf", d.lo) + ", " + mass + ")"
		}
		outside = append(outside, d.Args[0]+" < "+d.lo)
	}
	if mass == "" {
		return value
	}
	return fmt.Sprintf("(%s ? negative_infinity() : %s - %s)", strings.Join(outside, " || "), value, mass)
}

// ForRow rewrites a vectorised density for the row w.Index. The lines go before the loop over
// rows, and compute once what every row would otherwise compute again. For y ~ normal(a + b * x, sigma):
//
//	vector[N] wvo_arg = a + b * x;                     the lines
//	normal_lpdf(y[wvo_n] | wvo_arg[wvo_n], sigma)      the density
func (w *Writer) ForRow(printer *flow.Printer, d *flow.Density, size string) (lines []string, out Density) {
	out = Spell(printer, d)
	hoist := func(t flow.Type, hint, value string) string {
		name := w.Fresh(hint)
		lines = append(lines, flow.Sized(t, []string{size})+" "+name+" = "+value+";")
		return name
	}
	at := "[" + w.Index + "]"
	glm, isGLM := stanlib.LookupGLM(d.Family)
	for i, spans := range w.PerRow(d) {
		arg, t := d.Args[i], w.TypeOf(d.Args[i])
		_, literal := arg.(*syntax.Literal)
		simple := literal || w.VarOf(arg) != nil
		switch {
		case isGLM && i >= glm.Design && i <= glm.Coefficients:
		case spans && t.Rank() == 1 && !simple:
			out.Args[i] = hoist(t, "arg", out.Args[i]) + at
		case spans:
			out.Args[i] = printer.Operand(arg) + at
		case t == flow.Type{Base: "real"} && !simple:
			out.Args[i] = hoist(t, "arg", out.Args[i])
		}
	}
	if !isGLM {
		return lines, out
	}
	design, coefficients := printer.Operand(d.Args[glm.Design]), printer.Operand(d.Args[glm.Coefficients])
	var intercept string
	if glm.Intercept > 0 {
		intercept = printer.Operand(d.Args[glm.Intercept]) + " + "
	}
	predictor := intercept + "(" + design + at + " * " + coefficients + ")'"
	if w.TypeOf(d.Args[glm.Coefficients]).Rank() < 2 {
		predictor = hoist(flow.Type{Base: "vector"}, "eta", intercept+design+" * "+coefficients) + at
	}
	out.family, out.Args = glm.Base, slices.Replace(out.Args, glm.Design, glm.Coefficients+1, predictor)
	return lines, out
}

// sum spells addends as one real: a container counts as the sum of its elements, as in "target +=".
func sum(printer *flow.Printer, addends []flow.Addend) (text string) {
	for i, addend := range addends {
		sign, value := " + ", printer.Operand(addend.X)
		if addend.Negated {
			sign = " - "
		}
		if i == 0 {
			sign = strings.Trim(sign, " +")
		}
		if printer.TypeOf(addend.X).Rank() > 0 {
			value = "sum(" + printer.Text(addend.X) + ")"
		} else if len(addends) == 1 && !addend.Negated {
			value = printer.Text(addend.X)
		}
		text += sign + value
	}
	return text
}

// tilde returns the log density that a "~" statement adds.
func (w *Writer) tilde(printer *flow.Printer, s *syntax.Tilde) string {
	if s.Truncated && printer.TypeOf(s.X).Rank() > 0 && w.err == nil {
		w.err = problem.Hint(w.Errorf(s, "this truncation of several values at once cannot be weighted"),
			"write it as a loop over the elements of %s", w.Brief(s.X))
	}
	return Spell(printer, w.DensityOf(s)).String()
}

// Draw returns the call that draws from the density, whatever its truncation.
func (d Density) Draw() string { return stanlib.Draw(d.family, d.Args[0], d.Args[1:]) }

// DrawOne returns the expression for one draw of type t, on the scale of the data.
func (w *Writer) DrawOne(fn Function, draw *analysis.Draw, d Density, t flow.Type) string {
	value := d.Draw()
	if family, _ := stanlib.Lookup(d.family); 0 < family.Location && family.Location < len(d.Args) {
		centre := "(" + d.Args[family.Location] + ")"
		value = fmt.Sprintf("(%s + %s * (%s - %s))", centre, w.Out.Spread, value, centre)
	}
	for _, undo := range draw.Undo {
		value, _ = undo.Apply(fn.Printer, value)
	}
	if t.Base == "row_vector" {
		value += "'"
	}
	return value
}
