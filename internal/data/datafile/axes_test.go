package datafile

import "testing"

func TestNamedAxes(t *testing.T) {
	const design = "int N; int K; matrix[N, K] X;"
	const first = `X <- structure(1:4, dim = c(2, 2), dimnames = list(c("r1", "r2"), c("price", "promo")))`
	const swapped = `X <- structure(c(7, 8, 5, 6), .Dim = c(2, 2), .Dimnames = list(row = c("r9", "r1"), col = c("Promo", "price")))`
	for _, c := range []struct {
		name, block, first, second string
		want                       outcome
	}{
		{"same order", design, first, first, outcome{data: `"X":[[1.0,3.0],[2.0,4.0]]`}},
		{"another order", design, first, swapped, outcome{data: `"X":[[5.0,7.0],[6.0,8.0]]`, note: "read by name, as price, promo"}},
		{"one row", design, first, "N <- 1\nX <- c(promo = 7, price = 5)", outcome{data: `"X":[[5.0,7.0]]`, note: "read by name"}},
		{"no names", design, first, "X <- structure(5:8, dim = c(2, 2))", outcome{refusal: "which were price, promo"}},
		{"another name", design, first, `X <- structure(5:8, dim = c(2, 2), dimnames = list(NULL, c("price", "season")))`,
			outcome{refusal: `X has no "promo"`}},
		{"blank names", design, `X <- structure(1:3, dim = c(1, 3), dimnames = list("r", c("", "a", "")))`,
			`X <- structure(c(2, 1, 3), dim = c(1, 3), dimnames = list("s", c("a", "", "")))`, outcome{data: `[[1.0,2.0,3.0]]`, note: "by name"}},
		{"rows last", "int N; int K; array[K] vector[N] X;", `X <- structure(1:2, dim = 2:1, dimnames = list(c("a", "b"), NULL))`,
			`X <- structure(c(2, 1), dim = 2:1, dimnames = list(c("b", "a"), NULL))`, outcome{data: `[[1.0],[2.0]]`, note: "by name"}},
		{"vector that grows", "int J; vector[J] u;", "u <- c(b = 1, `c d` = 2)", `u <- structure(c(3, 1, 2), names = c("a", "b", "c d"))`,
			outcome{data: `"u":[1.0,2.0,3.0]`, note: "as b, c d, a"}},
		{"an index of the columns", design + "array[N] int<lower=1, upper=K> y;", first + "\ny <- 1:2", swapped + "\ny <- 1:2",
			outcome{refusal: "y refers to them by position"}},
		{"a second matrix without names", design + "matrix[N, K] Z;", first + "\nZ <- structure(1:4, dim = c(2, 2))",
			swapped + "\nZ <- structure(1:4, dim = c(2, 2))", outcome{refusal: "Z refers to them by position"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			b, err := batches(t, c.block, Options{Fresh: []string{"N"}}, nil, [2]string{"1.R", c.first}, [2]string{"2.R", c.second})
			c.want.check(t, b, err)
			if len(b.Coding.Axes) > 1 {
				t.Errorf("the names of rows are kept: %v", b.Coding.Axes)
			}
		})
	}
}
