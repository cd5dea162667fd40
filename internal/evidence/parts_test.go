package evidence_test

import (
	"math"
	"reflect"
	"testing"

	"github.com/stanwvo/stanwvo/internal/evidence"
)

func rows(values ...float64) (out []evidence.Row) {
	for _, x := range values {
		out = append(out, evidence.Row{Vals: []float64{x}, Weight: 1})
	}
	return out
}

// merged is the parts of two beliefs, of which only the second has a twin.
func merged() evidence.Parts {
	return evidence.Parts{
		{Rows: rows(1), Loss: evidence.Loss{Local: 0.004, Bias: 0.004, Weight: 100}},
		{State: evidence.Pending, Rows: rows(2)},
		{Rows: rows(3), Loss: evidence.Loss{Local: 0.002, Bias: 0.004, Weight: 100, Partial: true}},
		{State: evidence.Twin, Rows: rows(4, 5)},
		{State: evidence.Tail, Length: 7},
	}
}

func TestATwinIsNeverSampledAndStandsForItsOwnPart(t *testing.T) {
	parts := merged()
	if got := parts.Twinned().Sampled(); !reflect.DeepEqual(got, rows(1, 2, 4, 5)) {
		t.Errorf("the second account is %v", got)
	}
	if got := parts.Sampled(); !reflect.DeepEqual(got, rows(1, 2, 3)) {
		t.Errorf("the sampler gets %v", got)
	}
	if parts[:3].Twinned() != nil || parts.Only(evidence.Tail).Length != 7 || parts[:3].Only(evidence.Twin).Rows != nil {
		t.Error("a missing part is found, or a present one is not")
	}
}

// By hand: each part has a quarter of the weight. The two biases of 0.001 then add as (2·√0.001)², and a discount
// of a half counts twice, in the error and in the weight.
func TestLossesCountByTheirShareOfTheWeight(t *testing.T) {
	for discount, factor := range map[float64]float64{1: 1, 0.5: 0.25} {
		faded := merged().Faded(discount)
		got := faded.Loss(400)
		if math.Abs(got.Local-0.0015*factor) > 1e-15 || math.Abs(got.Bias-0.004*factor) > 1e-15 || !got.Partial {
			t.Errorf("a discount of %v gives %+v", discount, got)
		}
		if weight := evidence.Total(faded.Rows()); weight != 5*discount {
			t.Errorf("a discount of %v leaves a weight of %v", discount, weight)
		}
	}
}
