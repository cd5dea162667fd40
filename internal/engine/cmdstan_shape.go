package engine

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stanwvo/stanwvo/internal/posterior/hmc"
)

// metricFor returns a shape as one of Stan's metrics, for data with so many values. Stan factorises a dense metric
// at every iteration, so with many parameters that pays only if the gradients which it saves are costly.
func metricFor(t Tuning, values int) (kind string, inverse []float64) {
	// The work of a gradient for each value of the data and each parameter, in multiplications of the dense
	// algebra. With the best of metrics NUTS takes 7 or 15 steps.
	const valueWork, parameterWork, fewestSteps = 40, 150, 10
	d := float64(len(t.Shape.Scale))
	gradient := valueWork*float64(values) + parameterWork*d
	gain := slices.Max(append([]float64{1}, t.Shape.Stretch...)) / slices.Min(append([]float64{1}, t.Shape.Stretch...))
	steps := max(t.Steps/gain, min(fewestSteps, t.Steps/2))
	if d*d*d/2+steps*(6*d*d+gradient) < t.Steps*gradient {
		return "dense_e", t.Shape.Dense()
	}
	return "diag_e", t.Shape.Diagonal()
}

// surveyIn reads CmdStan's diagnostic file.
func surveyIn(rows [][]float64) (survey hmc.Survey) {
	for _, row := range rows {
		row = row[len(samplerColumns):]
		d := len(row) / 3
		floats.Scale(-1, row[2*d:])
		survey.Points, survey.Gradients = append(survey.Points, row[:d]), append(survey.Gradients, row[2*d:])
	}
	return survey
}
