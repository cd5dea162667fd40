package programs

import (
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/testkit/enginetest"
)

// The rows are independent. Only one row alone takes the branch that the embedded engine cannot run.
func TestALimitOfTheEngineIsNotBlamedOnTheModel(t *testing.T) {
	enginetest.Embedded(t)
	_, _, err := explain(t, tempFile(t, "m.stan", []byte(`functions {
  real each_lpdf(vector y, real mu) {
    if (size(y) == 1) return normal_lpdf(y | get_real(fft(rep_vector(mu, 1))), 1);
    return normal_lpdf(y | mu, 1);
  }
}
data { int N; vector[N] y; } parameters { real mu; } model { y ~ each(mu); }`)))
	if err == nil || !strings.Contains(err.Error(), "the embedded engine") || !strings.Contains(problem.HintOf(err), "--engine cmdstan") {
		t.Errorf("got %v, with the hint %q", err, problem.HintOf(err))
	}
}
