package datafile

import (
	"encoding/binary"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/standata"
)

const (
	regression = "int<lower=1> N; int K; array[N] int<lower=0> y; matrix[N, K] X; real<lower=0> s;"
	canonical  = `{"K":2,"N":3,"X":[[0.5,-1.0],[2.0,"Inf"],[1234.5,0.001]],"s":2.5,"y":[200,0,7]}`
)

// forms hold the same data, each as some program or person saves them.
var forms = map[string]string{
	"plain.json": `{"N": 3, "K": 2, "y": [200, 0, 7], "X": [[0.5, -1], [2, "Inf"], [1234.5, 0.001]], "s": 2.5}`,
	"python.json": `{"N": 3.0, "K": 2e0, "y": [200.0, -0.0, 7.0], "s": 2.5,
		"X": [[0.5, -1.0], [2.0, Infinity], [1234.5, 1e-3]]}`,
	"jsonlite.json": `{"N":[3],"K":[2],"y":[200,0,7],"X":[[0.5,-1],[2,"Inf"],[1234.5,0.001]],"s":[2.5]}`,
	"no sizes.json": `{"y": [200, 0, 7], "X": [[0.5, -1], [2, "+inf"], [1234.5, 0.001]], "s": 2.5}`,
	"other keys.json": `{"name": "a ] b", "id": [1, null, [2]], "meta": {"y": true}, "id": 1, "größe": 1,
		"\u0079": [200, 0, 7], "X": [[0.5, -1], [2, "Inf"], [1234.5, 0.001]], "s": 2.5}`,
	"typed.json": `// a survey
		{y: [200, 0, 7,], /* design */ 'X': [[.5, -1.], [+2, inf], [1234.5, 0.001]], "s": 2.5,}`,

	"rstan.R": "N <- 3\nK <- 2\ny <- \nc(200, 0, 7)\n" +
		"X <- \nstructure(c(0.5, 2, 1234.5, -1, Inf, 0.001),\n.Dim = c(3, 2))\ns <- 2.5\n",
	"modern.R": "`N` <-\n3L\n\"y\" <-\nc(a = 200L, b = 0L, `c d` = 7L)\ns <-\n0x1.4p+1\n" +
		"X <-\nstructure(c(0.5, 2, 1234.5, -1, Inf, 1e-03), dim = 3:2, dimnames = list(NULL, c(\"a\", \"b)\")))\n",
	"typed.R": `# a survey
		s = 2.5; y = c(200, # it's large
		  integer(1), 7:7)
		f <- function(x) { x + 1 }
		label <- c("a", NA)
		X <- structure(.Data = c(0.5, 2, 1234.5, - 1, Infinity, 0.001), .Dim = c(3L, 2L))`,

	"plain.csv":       "y,X.1,X.2,s\n200,0.5,-1,2.5\n0,2,Inf,2.5\n7,1234.5,0.001,2.5\n",
	"pandas.csv":      ",X_0,X_1,y,s\n0,0.5,-1.0,200.0,2.5\n1,2.0,inf,0.0,2.5\n2,1234.5,0.001,7.0,2.5",
	"write.csv.csv":   "\"\",\"y\",\"X[2]\",\"X[1]\",\"s\"\n\"1\",200,-1,0.5,2.5\n\"2\",0,Inf,2,2.5\n\"3\",7,1e-03,1234.5,2.5\n",
	"write.table.txt": "\"y\" \"X1\" \"X2\" \"s\"\n\"1\" 200 0.5 -1 2.5\n\"2\" 0 2 Inf 2.5\n\"3\" 7 1234.5 0.001 2.5\n",
	"semicolons.csv":  "y;X.1;X.2;s\n200;0,5;-1;2,5\n0;2;Inf;2,5\n7;1234,5;0,001;2,5\n",
	"quoted.csv":      "y,X.1,X.2,s\n200,\"0,5\",-1,\"2,5\"\n0,2,Inf,\"2,5\"\n7,\"1234,5\",\"0,001\",\"2,5\"\n",
	"tabs.tsv":        "y\tX.1\tX.2\ts\n200\t0.5\t−1\t2.5\n0\t2\t∞\t2.5\n7\t1234.5\t0.001\t2.5\n",
	"excel.csv":       "sep=;\nSurvey 2024;;;;\n;;;;\ny;X.1;X.2;s;\n200;0,5;-1;2,5;\n;;;;\n0;2;Inf;2,5;\n7;1234,5;1,00E-03;2,5;\n\n",
	"titled.csv":      "Wells, by village\n\n y , X.1 , X.2 , s \n200, 0.5, -1, 2.5\n\n0, 2, Inf, 2.5\n# checked\n7, 1234.5, 0.001, 2.5\n",
	"fenced.csv":      "```csv\ny,X.1,X.2,s\n200,0.5,-1,2.5\n0,2,Inf,2.5\n7,1234.5,0.001,2.5\n```\n",
	"records.json":    `[{"y": 200, "X": [0.5, -1], "s": 2.5}, {"s": 2.5, "y": 0, "X": [2, "Inf"]}, {"y": 7, "X": [1234.5, 0.001], "s": 2.5}]`,
	"other columns.csv": "id,note,y,X.1,X.2,s,N\n#1,\"a, \"\"b\"\"\",200,0.5,-1,2.5,3\n" +
		"#2,\"two\nlines\",0,2,Inf,2.5,3\n#3,,7,1234.5,0.001,2.5,3\n",
}

func TestFormsAgree(t *testing.T) {
	encodings := map[string]func(name, text string) (string, string){
		"as is":      func(name, text string) (string, string) { return name, text },
		"upper case": func(name, text string) (string, string) { return strings.ToUpper(name), text },
		"unnamed":    func(_, text string) (string, string) { return "my dätä, 2", text },
		"marked":     func(name, text string) (string, string) { return name, "\ufeff" + text },
		"CRLF":       func(name, text string) (string, string) { return name, strings.ReplaceAll(text, "\n", "\r\n") },
		"CR":         func(name, text string) (string, string) { return name, strings.ReplaceAll(text, "\n", "\r") },
		"UTF-16LE":   func(name, text string) (string, string) { return name, toUTF16(binary.LittleEndian, "\ufeff"+text) },
		"UTF-16BE":   func(name, text string) (string, string) { return name, toUTF16(binary.BigEndian, "\ufeff"+text) },
		"gzip":       func(name, text string) (string, string) { return name + ".gz", gzipped(text) },
	}
	for form, text := range forms {
		for encoding, encode := range encodings {
			name, text := encode(form, text)
			if d, err := load(t, regression, name, text); err != nil {
				t.Errorf("%s, %s: %v", form, encoding, err)
			} else if got := compact(t, d); got != canonical {
				t.Errorf("%s, %s: got %s; want %s", form, encoding, got, canonical)
			}
		}
	}
}

func TestShapes(t *testing.T) {
	for _, c := range []struct{ name, block, text, want string }{
		{"number for a vector", "int N; vector[N] x;", `{"N": 1, "x": 42}`, `{"N":1,"x":[42.0]}`},
		{"number for a matrix", "int N; int K; matrix[N, K] x;", "x <- 42", `{"K":1,"N":1,"x":[[42.0]]}`},
		{"vector for one row", "int N; matrix[N, 2] x;", `{"x": [1, 2]}`, `{"N":1,"x":[[1.0,2.0]]}`},
		{"vector for one column", "matrix[2, 1] x;", `{"x": [1, 2]}`, `{"x":[[1.0],[2.0]]}`},
		{"empty", "int N; matrix[N, 2] x; vector[N] y; vector[N] z;", `{"N": 0, "x": [], "y": {}}`, `{"N":0,"x":[],"y":[],"z":[]}`},
		{"empty dump", "int N; vector[N] x; vector[N] y;", "x <- numeric(0)\ny <- NULL", `{"N":0,"x":[],"y":[]}`},
		{"empty table", "int N; vector[N] x;", "x,y\n", `{"N":0,"x":[]}`},
		{"size in a sum", "int K; vector[K - 1] c;", `{"c": [1, 2]}`, `{"K":3,"c":[1.0,2.0]}`},
		{"size from data", "array[2] int n; vector[sum(n)] x;", `{"n": [1, 1], "x": [1, 2]}`, `{"n":[1,1],"x":[1.0,2.0]}`},
		{"size left to Stan", "vector[f(1)] x;", `{"x": [1, 2]}`, `{"x":[1.0,2.0]}`},
		{"ranges", "array[5] int x;", "x <- c(-1:1, 3:2)", `{"x":[-1,0,1,3,2]}`},
		{"truth values", "array[2] int x;", `{"x": [true, false]}`, `{"x":[1,0]}`},
		{"infinities", "vector[6] x;", `{"x": ["Inf", "inf", Infinity, "-Infinity", -inf, "-INF"]}`,
			`{"x":["Inf","Inf","Inf","-Inf","-Inf","-Inf"]}`},
		{"NaN", "vector[2] x;", `{"x": ["NaN", NaN]}`, `{"x":["NaN","NaN"]}`},
		{"large real", "real x;", `{"x": 3000000000}`, `{"x":3000000000.0}`},
		{"three axes", "array[2, 3, 2] int x;", "x <- structure(1:12, dim = c(2, 3, 2))", // R's first index is fastest
			`{"x":[[[1,7],[3,9],[5,11]],[[2,8],[4,10],[6,12]]]}`},
		{"complex", "complex z; complex_vector[1] v;", `{"z": [1, 2], "v": [[3, 4]]}`, `{"v":[[3.0,4.0]],"z":[1.0,2.0]}`},
		{"size from complex", "complex_row_vector[1] v; vector[num_elements(v)] x; vector[cols(v)] y;", `{"v": [[3, 4]], "x": [1], "y": [2]}`,
			`{"v":[[3.0,4.0]],"x":[1.0],"y":[2.0]}`},
		{"tuples", "array[2] tuple(int, vector[1]) t;", `{"t": [{"2": 5, "1": 1.0}, {"1": 2, "2": [6]}]}`,
			`{"t":[{"1":1,"2":[5.0]},{"1":2,"2":[6.0]}]}`},
		{"members of tuples", "int N; array[N] int t_member1; array[N] vector[2] t_member2_member1;",
			`{"t": [{"2": {"1": [3, 4]}, "1": 1}, {"1": 2, "2": {"1": [5, 6]}}]}`, `{"N":2,"t_member1":[1,2],"t_member2_member1":[[3.0,4.0],[5.0,6.0]]}`},
		{"members of no tuples", "int N; array[N] vector[2] t_member1;", `{"t": []}`, `{"N":0,"t_member1":[]}`},
		{"one column", "int N; vector[N] x;", "x\n1,5\n7\n\n", `{"N":2,"x":[1.5,7.0]}`},
		{"rows last", "int N; int K; array[N] int y; array[K] vector[N] x;", "y,x.1,x.2\n0,1,2\n1,3,4\n",
			`{"K":2,"N":2,"x":[[1.0,3.0],[2.0,4.0]],"y":[0,1]}`},
		{"columns with two indices", "int N; array[N, 2, 2] int x;", "x[1,1],x[2,1],x[1,2],x[2,2]\n1,2,3,4\n", `{"N":1,"x":[[[1,3],[2,4]]]}`},
		{"declared column is no part", "int N; array[N] int x2; array[N, 1] int x;", "x1,x2\n1,2\n", `{"N":1,"x":[[1]],"x2":[2]}`},
	} {
		t.Run(c.name, func(t *testing.T) {
			d, err := load(t, c.block, "data", c.text)
			if err != nil {
				t.Fatal(err)
			}
			if got := compact(t, d); got != c.want {
				t.Errorf("got %s; want %s", got, c.want)
			}
		})
	}
}

func TestFileThenConfigThenDefaults(t *testing.T) {
	table, err := Read(save(t, "rows.csv", "g,a\n1,1\n2,1\n"))
	if err != nil {
		t.Fatal(err)
	}
	config, err := FromAny(map[string]any{"a": 2, "b": 2.0, "u": []any{0.5, 1, true}})
	if err != nil {
		t.Fatal(err)
	}
	f := table.Over(config)
	if !f.IsTable() || !f.Has("u") || f.Has("c") {
		t.Error("the layers should be a table, with u and without c")
	}
	decls := declare(t, "int N; int J; array[N] int<upper=J> g; vector[J] u; int a; int b; int c;")
	d, err := f.Conform(decls, standata.Data{"a": standata.Int(3), "b": standata.Int(3), "c": standata.Int(3), "unused": standata.Int(3)})
	if err != nil {
		t.Fatal(err)
	}
	if got, want := compact(t, d), `{"J":3,"N":2,"a":1,"b":2,"c":3,"g":[1,2],"u":[0.5,1.0,1.0]}`; got != want {
		t.Errorf("got %s; want %s", got, want)
	}

	if config, err = FromAny(map[string]any{"u": []any{1, nil}}); err != nil {
		t.Fatal(err)
	}
	_, err = table.Over(config).Conform(decls, nil)
	wantError(t, err, "the config: u[2] is missing")
}

func TestDataSets(t *testing.T) {
	for name, c := range map[string]struct {
		size, variable string
		rows           float64
	}{
		"attainment":    {"N", "attain", 3435},
		"eight_schools": {"J", "sigma", 8},
		"radon":         {"N", "log_radon", 919},
		"rats":          {"K", "y", 71},
		"wells":         {"N", "arsenic", 3020},
	} {
		f, err := Read(filepath.Join("..", "..", "..", "testdata", "data", name+".json"))
		if err != nil {
			t.Fatal(err)
		}
		d, err := f.Conform(declare(t, "int "+c.size+"; vector["+c.size+"] "+c.variable+";"), nil)
		if err != nil || d[c.size].Vals[0] != c.rows {
			t.Errorf("%s has %v rows, %v; want %v", name, d[c.size].Vals, err, c.rows)
		}
	}
}
