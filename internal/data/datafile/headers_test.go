package datafile

import (
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// lists is the type of Options.Columns and Options.Levels.
type lists = map[string][]string

// tableCase is a table, perhaps after an earlier one, and what it should give. In their texts a
// bar ends a line.
type tableCase struct {
	name, block string
	opts        Options // of the first table
	first, text string
	later       Options // the second table's Columns, Levels, DropMissing, Appended and Optional
	constants   []string
	config      map[string]any
	// asks is a part of the question that the table gets without the answer.
	asks, answer string
	want         outcome
}

func runTables(t *testing.T, cases []tableCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			opts := c.opts
			if c.first != "" {
				b, err := batch(t, c.block, opts, "1", strings.ReplaceAll(c.first, "|", "\n"))
				if err != nil {
					t.Fatal(err)
				}
				opts = after(t, b, opts, c.constants...)
				opts.Appended = c.later.Appended
				opts.Columns, opts.Levels, opts.DropMissing, opts.Optional = c.later.Columns, c.later.Levels, c.later.DropMissing, c.later.Optional
			}
			config, err := FromAny(c.config)
			if err != nil {
				t.Fatal(err)
			}
			f, err := Parse("data", []byte(strings.ReplaceAll(c.text, "|", "\n")))
			if err != nil {
				t.Fatal(err)
			}
			if c.asks != "" {
				_, err := f.Over(config).Batch(declare(t, c.block), opts)
				wantError(t, err, c.asks)
				if opts.Answers, err = question.Parse(c.answer); err != nil {
					t.Fatal(err)
				}
			}
			b, err := f.Over(config).Batch(declare(t, c.block), opts)
			c.want.check(t, b, err)
			if err := b.Coding.Check(); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestHeaders(t *testing.T) {
	const (
		design  = "int N; int K; matrix[N, K] X; vector[N] y;"
		trials  = "int N; array[N] int n; array[N] int y;"
		twoRows = `{"K":2,"N":2,"X":[[1.0,2.0],[4.0,5.0]],"y":[3.0,6.0]}`
		named   = "Age,Dose,y|1,2,3|4,5,6"
	)
	ageDose := Options{Columns: lists{"X": {"Age", "Dose"}}}
	runTables(t, []tableCase{
		{name: "case and spaces", block: "int N; vector[N] log_dose; real sd0;", text: "Log Dose,SD0|1,2",
			want: outcome{data: `{"N":1,"log_dose":[1.0],"sd0":2.0}`, note: "log_dose from Log Dose; sd0 from SD0"}},
		{name: "numbered in another case", block: design, text: "x 2,x 1,y|2,1,3|5,4,6", want: outcome{data: twoRows}},
		{name: "exact name first", block: vector, text: "X,x|1,2", want: outcome{data: `"x":[2.0]`, note: `"X", which is not used`}},
		{name: "config first", block: "int N; vector[N] x; real s;", text: "x,S|1,2", config: map[string]any{"s": 5},
			asks: `"S" = 2, which the program does not declare; s = 5 comes from the config`, answer: "near-name:s=unused", want: outcome{data: `"s":5.0`}},
		{name: "inference first", block: vector, text: "x,n|1,7|2,8", want: outcome{data: `"N":2`}},
		{name: "capitals", block: trials, text: "N,Y|9,1|9,2", want: outcome{data: `{"N":2,"n":[9,9],"y":[1,2]}`, note: "n from N"}},
		{name: "capitals again", block: trials, first: "N,Y|9,1|9,2", text: "N,Y|7,1", want: outcome{data: `{"N":1,"n":[7],"y":[1]}`}},
		{name: "the size is not the trials", block: trials, text: "N,y|2,1|2,2", want: outcome{refusal: "n is missing"}},
		{name: "two headers", block: "int N; vector[N] age;", text: "Age,AGE|1,2", want: outcome{refusal: "Age and AGE could both belong to age"}},
		{name: "two variables", block: "int N; vector[N] a_b; vector[N] ab;", text: "A B|1", want: outcome{refusal: "could be a_b or ab"}},
		{name: "unknown header", block: vector, text: "Weight|1", want: outcome{refusal: "columns: {x: [Weight]}"}},

		{name: "columns", block: design, opts: ageDose, text: "id,y,dose,Age|7,3,2,1|8,6,5,4", want: outcome{data: twoRows, note: "X from Age, Dose"}},
		{name: "a column twice", block: design + "vector[N] age;", opts: ageDose, text: named, want: outcome{data: `"age":[1.0,4.0]`, note: "age from Age"}},
		{name: "no such column", block: design, opts: ageDose, text: "Age,y|1,2", want: outcome{refusal: `there is no column "Dose"`}},
		{name: "no such variable", block: vector, opts: ageDose, text: "x|1", want: outcome{refusal: `gives columns to "X"`}},
		{name: "two for a vector", block: pair, opts: Options{Columns: lists{"x": {"Age", "Dose"}}}, text: named, want: outcome{refusal: "gives x 2 columns"}},

		{name: "left over", block: design, text: named, config: map[string]any{"K": 2}, want: outcome{data: twoRows, note: "X from Age, Dose"}},
		{name: "left over, rows last", block: "int N; array[2] vector[N] X; vector[N] y;", text: named,
			want: outcome{data: `"X":[[1.0,4.0],[2.0,5.0]]`, note: "X from"}},
		{name: "left over, no width", block: design, text: named, want: outcome{refusal: "\ncolumns: {X: [Age, Dose]}"}},
		{name: "left over, another width", block: design, text: named, config: map[string]any{"K": 1}, want: outcome{refusal: "X takes 1"}},
		{name: "left over twice", block: design, text: "a,a,y|1,2,3", config: map[string]any{"K": 2}, want: outcome{refusal: "a is given more than once"}},
		{name: "an id is no predictor", block: design, text: "Patient ID,Age,y|71,2,3", config: map[string]any{"K": 2},
			want: outcome{refusal: "leaves out Patient ID, as an id or as text:\ncolumns: {X: [Age]}"}},
		{name: "nor is a count of the rows", block: design, text: "case,Age,y|1,2,3|2,2,3|3,5,3|4,2,3|5,1,3", config: map[string]any{"K": 2},
			want: outcome{refusal: "columns: {X: [Age]}"}},
		{name: "nor the outcome", block: design, text: "Age,Outcome|2,3", config: map[string]any{"K": 2}, want: outcome{refusal: "y needs its column"}},

		{name: "later by name", block: design, opts: ageDose, first: named, text: "y,DOSE,id,Age|3,2,9,1|6,5,9,4", want: outcome{data: twoRows}},
		{name: "later by number", block: design, opts: ageDose, first: named, text: "y,X.1,X.2|3,1,2|6,4,5",
			asks: "which were Age, Dose", answer: "unnamed-columns:X=same-order", want: outcome{data: twoRows}},
		{name: "later in JSON", block: design, opts: Options{Columns: ageDose.Columns, Fresh: []string{"N"}}, first: named, text: twoRows,
			asks: "which were Age, Dose", answer: "unnamed-columns=same-order", want: outcome{data: twoRows}},
		{name: "names after JSON", block: design, first: twoRows, constants: []string{"K"}, text: named,
			asks: "columns: {X: [Age, Dose]}", answer: "columns:X=same", want: outcome{data: twoRows, note: "X from Age, Dose"}},
		{name: "names after JSON, put in order", block: design, first: twoRows, constants: []string{"K"}, later: ageDose, text: "Dose,Age,y|2,1,3|5,4,6",
			want: outcome{data: twoRows, note: "X from Age, Dose"}},
		{name: "an R dump after JSON", block: design, opts: Options{Fresh: []string{"N"}}, first: twoRows,
			text: `y <- c(3, 6)|X <- structure(c(1, 4, 2, 5), dim = c(2, 2), dimnames = list(NULL, c("Age", "Dose")))`,
			asks: "the earlier data did not name", answer: "columns:X=same", want: outcome{data: twoRows, note: "by name"}},
		{name: "a header in a legacy code page", block: vector, text: "x\xb5|1", want: outcome{refusal: "encoding is not UTF-8"}},
		{name: "the config names one", block: vector, opts: Options{Columns: lists{"x": {"Größe"}}}, text: "Gr\xf6\xdfe|1", want: outcome{refusal: "encoding is not UTF-8"}},
		{name: "one hides a variable", block: "int N; vector[N] grosse;", text: "Gr\xf6\xdfe|1", want: outcome{refusal: "encoding is not UTF-8"}},
		{name: "later without one", block: design, opts: ageDose, first: named, constants: []string{"K"}, text: "Age,Weight,y|1,2,3",
			want: outcome{refusal: `from the column "Dose", which this table lacks`}},
		{name: "later renamed", block: design, opts: ageDose, first: named, later: Options{Columns: lists{"X": {"Age", "mg"}}}, text: "mg,Age,y|2,1,3|5,4,6",
			want: outcome{data: twoRows, note: "X from Age, mg"}},
		{name: "later config in another order", block: design, opts: ageDose, first: named, later: Options{Columns: lists{"X": {"Dose", "Age"}}}, text: named,
			want: outcome{data: twoRows, note: "keep the earlier one"}},
		{name: "later config moves one", block: design, opts: ageDose, first: named, later: Options{Columns: lists{"X": {"Dose", "y"}}}, text: named,
			want: outcome{refusal: "must keep its place"}},
		{name: "later from another column", block: vector, opts: Options{Columns: lists{"x": {"Score"}}}, first: "Score,x|1,2", text: "x|3",
			asks: "had it from Score", answer: "columns:x=same", want: outcome{data: "[3.0]"}},
		{name: "an R dump after a table", block: design, opts: Options{Columns: ageDose.Columns, Fresh: []string{"N"}}, first: named,
			text: `y <- c(3, 6)|X <- structure(c(2, 5, 1, 4), dim = c(2, 2), dimnames = list(NULL, c("Dose", "Age")))`, want: outcome{data: twoRows, note: "by name"}},
		{name: "a table after an R dump", block: design, opts: Options{Fresh: []string{"N"}}, text: "Dose,Age,y|2,1,3|5,4,6",
			first: `y <- 3|X <- structure(1:2, dim = 1:2, dimnames = list("r", c("Age", "Dose")))`, want: outcome{data: twoRows}},
	})
}

func TestTheColumnsLineIsLast(t *testing.T) {
	_, err := batch(t, matrix, Options{}, "1.csv", "\"Dose, mg\",Age\n1,2\n")
	if hint := problem.HintOf(err); !strings.HasSuffix(hint, "\n"+`columns: {x: ["Dose, mg", Age]}`) {
		t.Errorf("the hint is %q", hint)
	}
}
