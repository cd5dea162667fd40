package syntax

import (
	"fmt"
	"strings"
	"testing"
)

func checkModernised(t *testing.T, old, want string) {
	t.Helper()
	f := mustParse(t, old)
	if f.Src != want {
		t.Errorf("%s\n got %s\nwant %s", old, f.Src, want)
	}
	checkFile(t, f)
}

func TestOldStatements(t *testing.T) {
	const frame = "data { real x; int n; vector[2] v; array[2] int ns; } model { %s }"
	for _, c := range [][2]string{
		{"real<lower=0> y[N, 2] = z;", "array[N, 2] real<lower=0> y = z;"},
		{"real y[N, // rows\n  K];", "array[N, K] real y // rows\n  ;"},
		{"real a, b = 1,c;", "real a; real b = 1; real c;"},
		{"vector[K] a[2], // first\n b, c[3];", "array[2] vector[K] a; vector[K] // first\n b; array[3] vector[K] c;"},
		{"array[2] /* c */ real a, b;", "array[2] /* c */ real a; array[2] real b;"},
		{"if (n) real a[1], b;real c[2];", "if (n) { array[1] real a; real b; }array[2] real c;"},
		{"real offset[multiply_log(x, 2) > 1];", "array[lmultiply(x, 2) > 1] real offset;"},
		{"y[1] <- -a; y<-x<-1; complex <- 1;", "y[1] = -a; y=x<-1; complex = 1;"},
		{"# note\ny = a /# half\n 2;", "// note\ny = a / // half\n 2;"},
		{"increment_log_prob(-get_lp());", "target += -target();"},
		{"y = 2 * if_else(n > 0, a,if_else(n ? 0 : 1, b, c));", "y = 2 * (n > 0 ? a : ((n ? 0 : 1) ? b : c));"},
		{"y = normal_log(x, 0, 1) + std_normal_log(x);", "y = normal_lpdf(x | 0, 1) + std_normal_lpdf(x);"},
		{"y = poisson_log(n, x) + poisson_log_log(n, x);", "y = poisson_lpmf(n | x) + poisson_log_lpmf(n | x);"},
		{"n ~ poisson_log(x); y = log1m_inv_log(x, x);", "n ~ poisson_log(x); y = log1m_inv_log(x, x);"},
		{"y = gamma_cdf_log(x, 1, 2) + gamma_ccdf_log(x, 1, 2);", "y = gamma_lcdf(x | 1, 2) + gamma_lccdf(x | 1, 2);"},
		{"y = normal_cdf(x, 0, 1) + f_lpdf(x,1);", "y = normal_cdf(x | 0, 1) + f_lpdf(x | 1);"},
		{"y = multiply_log(a, binomial_coefficient_log(b, c));", "y = lmultiply(a, lchoose(b, c));"},
		{"K = cov_exp_quad(t, a, b);", "K = gp_exp_quad_cov(t, a, b);"},
	} {
		checkModernised(t, fmt.Sprintf(frame, c[0]), fmt.Sprintf(frame, c[1]))
	}
}

func TestOldFunctions(t *testing.T) {
	for _, c := range [][2]string{
		{
			"functions { real[] f(data int[,] a, vector[]b); }",
			"functions { array[] real f(data array[,] int a, array[] vector b); }",
		},
		{
			"functions { real f_log(int[] k, real p); } model { k ~ f(f_log(k, 1)); }",
			"functions { real f_lpmf(array[] int k, real p); } model { k ~ f(f_lpmf(k | 1)); }",
		},
		{
			"functions { real f_log(real y); real f_cdf_log(real y); real f_ccdf_log(real y); } model { y ~ f() T[0, 1]; }",
			"functions { real f_lpdf(real y); real f_lcdf(real y); real f_lccdf(real y); } model { y ~ f() T[0, 1]; }",
		},
	} {
		checkModernised(t, c[0], c[1])
	}
}

func TestOwnFunctionsKeepTheirNames(t *testing.T) {
	for _, src := range []string{
		"functions { real safe_log(real x, real e); } model { y = safe_log(a, b); }",
		"functions { real f_log(real y); real f_lpdf(real y); } model { y ~ f(); }",
		"functions { real fabs(real x); real normal_log(real x); } model { y ~ normal(fabs(1.), normal_log(1)); }",
	} {
		checkModernised(t, src, src)
	}
}

func TestModernisingKeepsPlaces(t *testing.T) {
	old := readTestdata(t, "old.stan")
	f := mustParse(t, old)
	checkFile(t, f)
	lines := strings.Split(old, "\n")
	checked := 0
	inspectAll(func(n Node) bool {
		if d, ok := n.(*Decl); ok {
			n = d.Name
		} else if id, ok := n.(*Ident); !ok || id.Name != "tau" {
			return true
		}
		line, col := f.Line(n.Range().Start), 0
		if _, err := fmt.Sscanf(f.Place(n.Range().Start), fmt.Sprintf("m.stan:%d:%%d", line), &col); err != nil {
			t.Fatal(err)
		}
		if !strings.HasPrefix(lines[line-1][col-1:], f.Text(n)) {
			t.Errorf("%s is not at %d:%d", f.Text(n), line, col)
		}
		checked++
		return true
	}, f.Blocks[:]...)
	if checked == 0 || strings.Count(f.Src, "\n") != strings.Count(old, "\n") {
		t.Errorf("checked %d names in\n%s", checked, f.Src)
	}
}
