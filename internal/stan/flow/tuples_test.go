package flow

import (
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

func TestTuplesAreSplit(t *testing.T) {
	const rows = "data { int N; array[N] tuple(real<lower=0>, array[2] int) d; } "
	const split = "data { int N; array[N] real<lower=0> d_member1; array[N, 2] int d_member2; } "
	const qr = "data { int N; matrix[N, 2] X; } transformed data { "
	for source, want := range map[string]string{ // "" if the program must stay as it is
		rows + "model { target += d[d[1].2[1]].1 + size(d); }": split + "model { target += d_member1[d_member2[1][1]] + size(d_member1); }",
		rows + "model { for (row in d) target += f(row); }":    split + "model { for (row in 1:N) target += f((d_member1[row], d_member2[row])); }",
		"data { tuple(int, tuple(real, vector[2])) d; vector[d.1] y; } model { y ~ normal(d.2.1, d.2.2[1]); }": "data { int d_member1; real d_member2_member1; " +
			"vector[2] d_member2_member2; vector[d_member1] y; } model { y ~ normal(d_member2_member1, d_member2_member2[1]); }",

		rows + "model { target += f(d); }":                                        "",
		rows + "model { target += f(d[1:2]); }":                                   "",
		rows + "model { real d_member2 = d[1].1; }":                               "",
		rows + "generated quantities { real x = f(d[pick_rng()]); }":              "",
		"data { array[2, 2] tuple(real, real) d; }":                               "",
		"data { array[2] tuple(real, array[2] tuple(real, real)) d; }":            "",
		"parameters { tuple(real, real) p; }":                                     "",
		"transformed data { tuple(real, real) t = (1, 2); }":                      "",
		qr + "matrix[N, 2] Y = X; matrix[2, 2] R; (Y, R) = qr_thin(Y); }":         "",
		qr + "matrix[N, 2] Q; matrix[2, 2] R; if (N) (Q, R) = qr_thin(X); }":      "",
		qr + "tuple(matrix[N, 2], matrix[2, 2]) F = qr_thin(X); F.2[1, 1] = 0; }": "",

		qr + "matrix[2, 2] R = qr_thin(X).2; }":                       qr + "matrix[2, 2] R = qr_thin_R(X); }",
		qr + "matrix[N, 2] Q; matrix[2, 2] R; (Q, R) = qr_thin(X); }": qr + "matrix[N, 2] Q; matrix[2, 2] R; Q = (X / qr_thin_R(X)); R = qr_thin_R(X); }",
		qr + "tuple(matrix[N, 2], matrix[2, 2]) F; F = qr_thin(X); }": qr + "matrix[N, 2] F_member1; matrix[2, 2] F_member2; " +
			"F_member1 = (X / qr_thin_R(X)); F_member2 = qr_thin_R(X); }",
	} {
		file, err := syntax.Parse("m.stan", source)
		if err != nil {
			t.Fatal(err)
		}
		p, err := Restate(file)
		if want == "" {
			want = source
		}
		if err != nil {
			t.Errorf("%s: %v", source, err)
		} else if got := strings.TrimSpace(p.Src); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}
