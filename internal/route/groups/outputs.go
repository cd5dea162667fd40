package groups

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/rewrite/codegen"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
)

// Switched is an output of the working program, and the integer in its data that turns it on. Both
// are "" where the program cannot give it.
type Switched struct{ Output, Switch string }

// Output adds a generated quantity that is empty unless its switch is on.
func (g *Writer) Output(add *codegen.Additions, name, base, dims, call string) Switched {
	s := Switched{Output: g.Fresh(name), Switch: g.Switch(add, "want_"+name)}
	g.DeclareOutput(add, s, base, dims, call)
	return s
}

// DeclareOutput adds such a generated quantity, whose switch has been declared.
func (g *Writer) DeclareOutput(add *codegen.Additions, s Switched, base, dims, call string) {
	add.Append(syntax.GeneratedQuantities, g.Render("probe group", map[string]any{
		"Type": base + "[(" + s.Switch + " > 0) * " + dims + "]", "Name": s.Output, "Switch": s.Switch, "Call": call,
	})...)
}

// LogMultipliers spells the part of Stan's Jacobian that can change with the hyperparameters.
func (g *Writer) LogMultipliers() string {
	text, printer := "0", g.HeldPrinter(nil)
	for _, v := range g.Own {
		switch m := v.Decl.Type.Multiplier; {
		case m == nil:
		case v.Type().Scalar():
			text += " + log(" + printer.Text(m) + ")"
		case g.TypeOf(m).Scalar():
			text += " + num_elements(" + v.Name + ") * log(" + printer.Text(m) + ")"
		default:
			log := Flatten("log("+printer.Text(m)+")", g.TypeOf(m))
			text += " + num_elements(" + v.Name + ") * sum(" + log + ") / rows(" + log + ")"
		}
	}
	return text
}

// Evaluate returns some outputs side by side at each point, with their switches set to on.
func Evaluate(ctx context.Context, m *model.Model, batch standata.Data, points *draws.Table, on int, seed uint32, outputs ...Switched) ([][]float64, error) {
	data := m.WorkingData(batch, nil)
	var keep []string
	for _, output := range outputs {
		data[output.Switch], keep = standata.Int(on), append(keep, output.Output)
	}
	out, err := m.Generate(ctx, data, points, seed, keep...)
	if err != nil {
		return nil, err
	}
	return out.Rows, nil
}

// Sum adds up, in order, what n groups or parts give at the points. It computes them side by side.
func Sum(ctx context.Context, n int, points *draws.Table, of func(ctx context.Context, k int) ([]float64, error)) ([]float64, error) {
	parts, total := make([][]float64, n), make([]float64, len(points.Rows))
	err := parallel.Each(ctx, n, func(ctx context.Context, k int) (err error) {
		parts[k], err = of(ctx, k)
		return err
	})
	if err != nil {
		return nil, err
	}
	for _, part := range parts {
		floats.Add(total, part)
	}
	return total, nil
}
