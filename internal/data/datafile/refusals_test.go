package datafile

import (
	"os"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

const (
	vector = "int N; vector[N] x;"
	matrix = "int N; int K; matrix[N, K] x;"
	pair   = "int N; vector[N] x; vector[N] y;"
)

var refusals = []struct{ name, block, text, want string }{
	{"null.json", vector, "{\n\"x\": [1, null]}", `null.json:2: x[2] is missing ("null")`},
	{"NA.json", matrix, `{"x": [[1, 2], ["NA", 4]]}`, `x[2,1] is missing ("NA")`},
	{"NA.R", matrix, "x <- structure(c(1, 2, NA_real_, 4), dim = c(2, 2))", "x[1,2] is missing (NA)"},
	{"NA.csv", pair, "x,y\n1,2\n3,NA\n", `NA.csv:3: y[2] is missing ("NA")`},
	{"empty cell.csv", pair, "x,y\n,2\n3,4\n", "x[1] is missing (an empty cell)"},
	{"empty cell of one.csv", vector, "x\n1\n\"\"\n3\n", "x[2] is missing (an empty cell)"},
	{"error cell.csv", pair, "x,y\n1,2\n#DIV/0!,4\n", `x[2] is "#DIV/0!"`},
	{"error cell of one.csv", vector, "x\n1\n#N/A\n", `x[2] is missing ("#N/A")`},
	{"absent.json", pair, `{"x": [1], "Y": [1]}`, "y is missing\nthe data have \"Y\""},
	{"absent.csv", "int N; int J; array[N] int<upper=J> x;", "x\n1\n", "J is missing\ngive J as a constant"},

	{"ragged.json", matrix, `{"x": [[1, 2], [3]]}`, "x[2] has length 1, but x[1] has length 2"},
	{"uneven.json", matrix, `{"x": [[1], 2]}`, "x[2] is not nested as deeply"},
	{"uneven first.json", matrix, `{"x": [1, [2]]}`, "x[1] is not nested as deeply"},
	{"short row.csv", pair, "x,y\n1,2\n3\n4,5\n", "short row.csv:3: row ends at x; the header continues to y"},
	{"long row.csv", pair, "x,y\n1,2\n3,4,5\n6,7\n", "long row.csv:3: row has 3 cells; the header has 2"},
	{"length.json", vector, `{"N": 3, "x": [1, 2]}`, "x has length 2, but the program declares that it has length 3 (N = 3)"},
	{"lengths.json", pair, `{"x": [1, 2], "y": [1]}`, "(N = 2, inferred from x)"},
	{"transposed.json", matrix, `{"N": 1, "K": 2, "x": [[1], [2]]}`, "transpose x"},
	{"flat.R", "matrix[2, 2] x;", "x <- 1:4", "x has length 4, but the program declares that it is 2 × 2"},
	{"dim.R", matrix, "x <- structure(1:5, dim = c(2, 2))", "x has 5 values, which do not fill"},
	{"negative size.json", vector, `{"N": -1, "x": []}`, "negative size -1"},
	{"empty.json", vector, `{"N": 2, "x": []}`, "x has length 0"},

	{"lower.json", "vector<lower=0>[2] x;", `{"x": [1, -0.5]}`, "x[2] is -0.5, but its lower bound is 0"},
	{"upper.R", "int J; array[2, 2] int<upper=J> x;", "J <- 2\nx <- structure(c(1, 3, 1, 1), dim = c(2, 2))",
		"x[2,1] is 3, but its upper bound is J = 2"},
	{"upper.csv", "int N; array[N] int n; array[N] int<upper=n> y;", "n,y\n5,5\n4,5\n", "y[2] is 5, but its upper bound is n[2] = 4"},
	{"NaN in bounds.json", "real<lower=0> x;", `{"x": NaN}`, "x is NaN, but its lower bound is 0"},
	{"fraction.json", "array[2] int x;", `{"x": [1, 2.5]}`, "x[2] is 2.5, but is declared int"},
	{"large int.json", "int x;", `{"x": 3000000000}`, "x is 3000000000, but is declared int"},
	{"simplex.json", "array[2] simplex[2] x;", `{"x": [[0.5, 0.5], [0.5, 0.25]]}`, "x[2] is declared simplex, but its elements sum to 0.75"},
	{"ordered.json", "ordered[2] x;", `{"x": [2, 1]}`, "element 2 is 1, after 2"},
	{"positive_ordered.json", "positive_ordered[2] x;", `{"x": [-1, 1]}`, "element 1 is -1"},
	{"unit_vector.json", "unit_vector[2] x;", `{"x": [1, 1]}`, "its squares sum to 2"},
	{"tuple.json", "tuple(int, real<lower=0>) t;", `{"t": {"1": 1, "2": -1}}`, "t.2 is -1"},
	{"no member.json", "array[2] int t_member2;", `{"t": [{"2": 1}, {"1": 1}]}`, "t[2] has no member 2"},
	{"ragged members.json", "array[2, 2] int t_member1;", `{"t": [{"1": [1]}, {"1": [1, 2, 3]}]}`, "t[2].1 has the dimensions [3], and the first tuple's member has [1]"},
	{"numbers for tuples.json", "array[2] int t_member1;", `{"t": [1, 2]}`, "t holds a number where a tuple belongs"},
	{"short tuple.json", "tuple(int, real) t;", `{"t": {"1": 1}}`, "t needs exactly the members 1 to 2"},

	{"twice.json", vector, `{"x": [1], "x": [2]}`, "x is given more than once"},
	{"twice.R", vector, "x <- 1\nx <- 2", "x is given more than once"},
	{"twice.csv", vector, "x,x\n1,2\n", "x is given more than once"},
	{"text.json", vector, `{"x": [1, "2"]}`, `x[2] is the text "2"`},
	{"pandas.json", vector, `{"x": {"0": 1, "1": 2}}`, `to_dict("list")`},
	{"records.json", vector, `[[1], [2]]`, "a JSON table is a list with an object for each row"},
	{"two objects.json", vector, `{"x": [1]} {"x": [2]}`, "expected the end of the file"},
	{"no comma.json", vector, `{"x": [1 2]}`, `expected "," or "]" after x[1]`},
	{"cut.json", vector, `{"x": [1, 2`, "cut short"},
	{"cut.R", vector, "x <- c(1, 2", "cut short"},
	{"cut.csv.gz", vector, gzipped("x\n1\n2\n")[:20], "cut short"},
	{"brackets.R", vector, "x <- structure(1, a = ]", `expected ")"`},
	{"code.R", vector, "x <- c(1, 2) * 2", "other R code is not run"},
	{"continued.R", vector, "x <- 1 +\n2", "other R code is not run"},
	{"element.R", vector, "x <- c(1, 2)\nx[2] <- 5", "other R code is not run"},
	{"factor.R", vector, `x <- structure(1:2, levels = c("a", "b"), class = "factor")`, "x is a factor"},
	{"integer64.R", vector, `x <- structure(c(4.94e-324, 9.88e-324), class = "integer64")`, "x is an integer64"},
	{"nothing.json", vector, " \n", "the file is empty"},
	{"book.xlsx", vector, "PK\x03\x04", "not a workbook that can be read"},
	{"book.xls", vector, "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + strings.Repeat("\x00", 16), "not a text file"},

	{"no header.csv", pair, "1,2\n3,4\n", "the first row holds values"},
	{"units.csv", pair, "x,y\n-,%\n1,2\n", `x[1] is "-"`},
	{"thousands.csv", pair, "x,y\n\"1,250\",2\n", `x[1] is "1,250"`},
	{"thousands or a slip.csv", pair, "x,y\n\"1,250\",2\n3.5,2\n", `x[1] is "1,250"`},
	{"thousands in another column.csv", pair, "x,y\n\"1.200,5\",1.500\n", `y[1] is "1.500"`},
	{"uneven thousands.csv", pair, "x,y\n\"1,200.5\",2\n\"1,20,5\",2\n", `x[2] is "1,20,5"`},
	{"wide.csv", pair, "x\x00,\x00y\x00\n\x001\x00,\x002\x00", "UTF-16 without a byte-order mark"},
	{"legacy.csv", pair, "x;y\n1\xa0250;2\n", `legacy.csv:2: "1\xa0250" cannot be read, since the file's encoding is not UTF-8`},
	{"brackets.csv", pair, "x,y\n(1.5),2\n", "minus sign in front"},
	{"thousands or not.csv", pair, "x;y\n1.250;2\n", "decimal mark"},
	{"two marks.csv", pair, "x;y\n0,5;1,5\n0.5;2\n", `x[2] is "0.5"`},
	{"row numbers.csv", vector, "x\n1,5\n2,7\n", "name both columns"},
	{"total.csv", vector, "town,x\nA,1\nB,2\nTotal,3\n", `total.csv:4: this row is labelled "Total"`},
	{"varying.csv", "real x;", "x\n1\n2\n", "x is declared as one number, but the column x is 1 in row 1 and 2 in row 2"},
	{"gap.csv", matrix, "x.1,x.3\n1,2\n", "leave a gap"},
	{"two styles.csv", matrix, "x.1,x_2\n1,2\n", "could both belong to x"},
	{"by group.csv", "int N; int J; vector[N] x; vector[J] u;", "x,u\n1,5\n2,5\n", "cannot both run over the table's rows"},
}

func TestRefusals(t *testing.T) {
	for _, c := range refusals {
		t.Run(c.name, func(t *testing.T) {
			_, err := load(t, c.block, c.name, c.text)
			wantError(t, err, c.want)
			if !strings.Contains(err.Error(), c.name+":") || problem.HintOf(err) == "" {
				t.Errorf("%q, with the hint %q, lacks the file or a hint", err, problem.HintOf(err))
			}
		})
	}
}

func TestLimits(t *testing.T) {
	nested := func(opening, closing string, depth int) string {
		return strings.Repeat(opening, depth) + "1" + strings.Repeat(closing, depth)
	}
	if _, err := load(t, vector, "d.json", `{"x": `+nested("[", "]", maxDepth)+"}"); err != nil {
		t.Errorf("at the limit: %v", err)
	}
	for name, c := range map[string]struct{ text, want string }{
		"deep.json":   {`{"x": ` + nested("[", "]", maxDepth+1) + "}", "more than 64 deep"},
		"unused.json": {`{"x": 1, "z": ` + nested(`{"a":`, "}", 100_000) + "}", "more than 64 deep"},
		"deep.R":      {"x <- " + nested("c(", ")", 100_000), "more than 64 deep"},
		"axes.R":      {"x <- structure(1, dim = 1:65)", "more than 64 deep"},
		"range.R":     {"x <- 1:2000000000", "more than 100000000 values"},
		"zeros.R":     {"x <- double(1e18)", "more than 100000000 values"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := load(t, vector, name, c.text)
			wantError(t, err, c.want)
		})
	}

	t.Run("size", func(t *testing.T) {
		path := save(t, "large.json", "")
		if err := os.Truncate(path, 2<<30); err != nil { // sparse on most systems
			t.Skip(err)
		}
		_, err := Read(path)
		wantError(t, err, "GiB of data, which is beyond the limit")
	})
	t.Run("config", func(t *testing.T) {
		loop := []any{nil}
		loop[0] = loop
		_, err := FromAny(map[string]any{"x": loop})
		wantError(t, err, "more than 64 deep")
	})
}
