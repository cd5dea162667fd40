package flow_test

import (
	"fmt"
	"testing"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
)

func checkModernised(t *testing.T, frame string, cases [][2]string) {
	t.Helper()
	for _, c := range cases {
		got, err := flow.Modernised(resolve(t, fmt.Sprintf(frame, c[0])).File)
		if err != nil {
			t.Fatal(err)
		}
		if want := fmt.Sprintf(frame, c[1]); got.Src != want {
			t.Errorf("%s\n got %s\nwant %s", c[0], got.Src, want)
		}
	}
}

func TestOldUsesOfRealsGoByTheirTypes(t *testing.T) {
	cases := [][2]string{
		{"real offset[fabs(x) > 1];", "array[abs(x) > 1] real offset;"},
		{"y = fabs(v[n] - 1) + fabs(exp(n)) + fabs(n ^ 2);", "y = abs(v[n] - 1) + abs(exp(n)) + abs(n ^ 2);"},
		{"y = fabs(n) / 2 + fabs(sum(ns));", "y = hypot(n, 0) / 2 + hypot(sum(ns), 0);"},
		{"y = fabs(v) + fabs(v[ns]) + fabs(fabs(v[1:2]));", "y = hypot(v, 0) + hypot(v[ns], 0) + hypot(hypot(v[1:2], 0), 0);"},
		{"if (x) while (x - 1 && n || !x) ;", "if (x != 0) while (x - 1 != 0 && n || !(x != 0)) ;"},
		{"if (n ? x : 0) y = fabs(!x); if (x * !x) ;", "if ((n ? x : 0) != 0) y = hypot(!(x != 0), 0); if (x * !(x != 0) != 0) ;"},
		{"if (if_else(n, x, 0)) y = fabs(if_else(n, 1, 2));", "if ((n ? x : 0) != 0) y = hypot((n ? 1 : 2), 0);"},
		{"for (e in v) if (e) ; for (e in ns) if (e) ;", "for (e in v) if (e != 0) ; for (e in ns) if (e) ;"},
		{"if (!x) y = fabs(minus(n)) / 2;", "if (!(x != 0)) y = hypot(minus(n), 0) / 2;"},
	}
	checkModernised(t, "data { real x; int n; vector[2] v; array[2] int ns; } model { %s }", cases)
	checkModernised(t, "functions { void g(); void f(real x, int n, vector v, array[] int ns) { %s } }", cases)
}

func TestOldUsesOfOwnFunctions(t *testing.T) {
	checkModernised(t, `functions {
  real fabs(real x) { return x; }
  real f(real x) { return x; }  real f(int n) { return n; }
  real g(real x) { return x; }  int g(int n) { return n; }
} model { %s }`, [][2]string{
		{"y = fabs(1.);", "y = fabs(1.);"},
		{"if (f(1) && g(1)) ;", "if (f(1) != 0 && g(1)) ;"},
	})
}
