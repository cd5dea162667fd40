package e2e

import (
	"bytes"
	"compress/gzip"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func gzipped(text string) string {
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	_, _ = z.Write([]byte(text))
	z.Close()
	return b.String()
}

// asWindowsSaves returns the text in UTF-16, with a byte-order mark and CRLF.
func asWindowsSaves(text string) string {
	saved, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
	return saved
}

const shapesProgram = `data {
  int<lower=1> N;
  array[N] int<lower=0> y;
  matrix[N, 2] X;
  vector[1] prior_mean;
  real limit;
  real budget;
}
parameters {
  vector<upper=limit>[2] b;
}
model {
  b ~ normal(prior_mean[1], budget / 1e9);
  y ~ poisson_log(X * b);
}
`

func TestTheSameDataGiveTheSameBeliefHoweverSaved(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	const plain = `{"N": 4, "y": [2, 0, 5, 1],
"X": [[0.5, 1], [-1.25, 1], [2, 0], [0, -0.5]], "prior_mean": [0.5], "limit": "Inf", "budget": 3000000000}`
	fit := brief("fit", w.write("m.stan", shapesProgram))
	w.stanwvo(append(fit, w.write("plain.json", plain), "-o", "want")...)
	w.contains(w.read("want/data.json"), `"limit": "Inf"`, `"budget": 3000000000.0`, `"prior_mean": [0.5]`)

	w.write("constants.yaml", "data: {prior_mean: 0.5, limit: .inf, budget: 3e9}\n")
	for name, text := range map[string]string{
		"BOM.JSON":      "\ufeff" + plain,
		"utf16.json":    asWindowsSaves(plain),
		"plain.json.gz": gzipped(plain),
		"from-r.json": `{"N": [4.0], "y": [2.0, 0.0, 5e0, 1], "X": [[0.5, 1], [-1.25, 1], [2, 0], [0, -0.5]],
"prior_mean": 0.5, "limit": ["+inf"], "budget": [3e9], "patient": ["Ann", null], "secret": 12345}`,
		"dump.R": "# saved by dump()\nN <- 4L; y <- c(2L, 0L, 5L, 1L)\nX <-\nstructure(c(0.5, -1.25, 2, 0, 1, 1, 0, -0.5), dim = c(4L, 2L))\n" +
			"prior_mean <- 0.5\nlimit <- Inf\nbudget <- 3e+09\n",
		"table.csv": "y,X.1,X.2\n2,0.5,1\n0,-1.25,1\n5,2,0\n1,0,-0.5\n",
		"EXCEL.CSV": "\ufeffVisits in March\r\n\r\nname;X[2];X[1];y\r\nAnn;1;0,5;2\r\nBo;1;-1,25;0\r\n;;;\r\nCy;0;2;5\r\nDi;-0,5;0;1\r\n\r\n",
	} {
		args := append(fit, w.write(name, text), "-o", name+".wvo")
		if strings.HasSuffix(strings.ToLower(name), ".csv") {
			args = append(args, "--config", "constants.yaml")
		}
		w.stanwvo(args...)
		if name != "EXCEL.CSV" {
			w.same("want", name+".wvo")
		} else if w.read(name+".wvo/data.json") != w.read("want/data.json") || !strings.Contains(w.read(name+".wvo/belief.yaml"), "mark: ','") {
			t.Error("decimal commas should give the same data, and be remembered")
		}
	}
	w.stanwvo(brief("fit", w.write("windows/m.stan", asWindowsSaves(shapesProgram)), "plain.json", "-o", "windows.wvo")...)
	w.same("want", "windows.wvo")
	w.refused("already absorbed the rows of EXCEL.CSV, in step 1", "update", "want", "EXCEL.CSV")
}

func TestAwkwardPathsAreOnlyPaths(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(w *workspace, _ string) {
		const dir = "my dir, größe (1) 'a' $(touch pwned) `touch pwned`; %d/"
		w.must(os.Mkdir(w.path(dir), 0o755))
		w.env = append(w.env, "TMPDIR="+w.path(dir))
		program, batches := w.read(wellsProgram), w.data(wellsData, "").shuffled().split(20)
		start, end := strings.Index(program, "data {"), strings.Index(program, "transformed data")
		w.write(dir+"parts/data.stan", program[start:end])
		w.write(dir+"m é.stan", program[:start]+"#include parts/data.stan\n"+program[end:])

		fit := brief("fit", dir+"m é.stan", w.write(dir+"1,2.json", batches[0]), "-o", dir+"-out, ü")
		r := w.stanwvo(fit...)
		w.write("new.json", batches[1])
		_, next, _ := strings.Cut(r.stdout, "stanwvo update")
		w.expect(0, "sh", "-c", "stanwvo update"+next)
		if got := w.show(dir + "-out, ü").Virtual.Weight; got != 302 || w.exists("pwned") {
			w.t.Errorf("the weight is %v, want 302; or a shell has run part of the path", got)
		}

		w.write(dir+"parts/data.stan", strings.Replace(program[start:end], "int<lower=1> N", "int<lower=1000> N", 1))
		w.refused("its lower bound is 1000", fit...)
	})
}
