package chart

import (
	"encoding/xml"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// The draws are exact quantiles, and the expected densities are the closed forms.
func TestDensity(t *testing.T) {
	for name, dist := range map[string]interface {
		Quantile(float64) float64
		Prob(float64) float64
	}{
		"normal":  distuv.Normal{Mu: 1e6, Sigma: 2},
		"cauchy":  distuv.StudentsT{Sigma: 1, Nu: 1},
		"bounded": distuv.Uniform{Min: 0, Max: 1},
	} {
		draws := make([]float64, 4000)
		for i := range draws {
			draws[i] = dist.Quantile((float64(i) + 0.5) / 4000)
		}
		sorted, x := SortSamples(draws)
		curve := density(sorted[0], x.Padded())
		width, distance := curve[1].X-curve[0].X, 0.0
		for _, point := range curve {
			distance += math.Abs(point.Y - width*dist.Prob(point.X))
		}
		if !(distance < 0.04) {
			t.Errorf("%s: the curve is %.3f from the density in L1", name, distance)
		}
	}
}

func TestFormatTo(t *testing.T) {
	for _, c := range [][2]string{
		{FormatTo(0.30000000000000004, 0.1), "0.3"},
		{FormatTo(2.5e-30, 5e-31), "2.5e-30"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestFigureIsAnSVGFileWhoseLabelsStayText(t *testing.T) {
	const title = `</svg><text >&amp;`
	first, second := Densities([]float64{1, 2, 4}), Densities([]float64{2, 3})
	first.Title.Text, second.Title.Text = title, "second"
	var svg struct {
		Texts []string `xml:"g>text"`
	}
	if err := xml.Unmarshal(Figure(Small, 2, first, second), &svg); err != nil {
		t.Fatal(err)
	}
	if !slices.Contains(svg.Texts, title) || !slices.Contains(svg.Texts, "second") {
		t.Errorf("the texts are %q, want both titles", svg.Texts)
	}
}
