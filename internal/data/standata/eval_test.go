package standata

import (
	"testing"

	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// The values follow from Stan's reference manual, by hand. "" marks what is left to Stan.
func TestEval(t *testing.T) {
	data := Data{
		"N": Int(7),
		"n": {Dims: []int{3}, Int: true, Vals: []float64{2, 3, 1}},
		"v": Vector([]float64{1, 4}),
		"M": {Dims: []int{2, 3}, Vals: []float64{1, 2, 3, 4, 5, 6}},
	}
	for text, want := range map[string]string{
		"N / 2": "3", "-N %/% 2": "-3", "-N % 4": "-3", "N / 2.0": "3.5", "-2 ^ 2": "-4.0", "(N - 1) * 2": "12",
		"N > 3 ? 1 : 0.5": "1.0", "N == 7 || z": "1", "N < 7 && z": "0", "!N": "0",
		"n[2]": "3", "n[2:]": "[3,1]", "n[n]": "[3,1,2]", "M[:, 2]": "[2.0,5.0]", "M'[3]": "[3.0,6.0]",
		"v .* v - 1": "[0.0,15.0]", "{1, N}": "[1,7]", "[1, N]": "[1.0,7.0]",
		"sum(n)": "6", "prod(n)": "6", "max(v)": "4.0", "min(N, 3)": "3", "sqrt(v)": "[1.0,2.0]", "choose(N, 2)": "21",
		"size(n)": "3", "rows(M)": "2", "cols(M)": "3", "dims(M)": "[2,3]", "num_elements(M)": "6",
		"rep_array(0, 2)": "[0,0]", "negative_infinity()": `"-Inf"`,
		"z": "", "N / 0": "", "n[4]": "", "n[0:1]": "", "v' * v": "", "size(M)": "", "f(N)": "", "N * 2000000000": "",
	} {
		got := ""
		file, err := syntax.Parse("model.stan", "data { real<lower=("+text+")> x; }")
		if err != nil {
			t.Fatal(err)
		}
		if v, ok := Eval(file.Stmts(syntax.Data)[0].(*syntax.Decl).Type.Lower, data); ok {
			got = spelled(t, v)
		}
		if got != want {
			t.Errorf("%s is %q; want %q", text, got, want)
		}
	}
}

func TestTake(t *testing.T) {
	v := Value{Dims: []int{2, 3}, Int: true, Vals: []float64{1, 2, 3, 4, 5, 6}}
	for want, got := range map[string]Value{
		"[[4,5,6],[4,5,6]]": v.Take(0, []int{1, 1}),
		"[[3,1],[6,4]]":     v.Take(1, []int{2, 0}),
	} {
		if text := spelled(t, got); text != want {
			t.Errorf("got %s; want %s", text, want)
		}
	}
}
