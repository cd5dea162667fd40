package datafile_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

func TestSeveralFilesAreJoined(t *testing.T) {
	const rows = "int N; int K; matrix[N, K] X; vector[N] y;"
	const groups = "int N; int J; array[N] int<lower=1, upper=J> g; vector[J] u; real scale;"
	const twelve = "y\n3\n1\n4\n1\n5\n9\n2\n6\n5\n3\n5\n8\n"
	for _, c := range []struct {
		declared string
		files    []string
		want     string // the data as JSON, or words of the refusal
	}{
		{rows, []string{"X.1,X.2,y\n1,2,3\n", "Y,note,X.2,X.1\n6,late,5,4\n"}, `{"K":2,"N":2,"X":[[1.0,2.0],[4.0,5.0]],"y":[3.0,6.0]}`},
		{rows, []string{`{"X":[[1,2]],"y":[3]}`, `{"X":[[4,5],[7,8]],"y":[6,9]}`}, `{"K":2,"N":3,"X":[[1.0,2.0],[4.0,5.0],[7.0,8.0]],"y":[3.0,6.0,9.0]}`},
		{"int N; array[2] vector[N] x;", []string{`{"x":[[1],[2]]}`, `{"x":[[3],[4]]}`}, `{"N":2,"x":[[1.0,3.0],[2.0,4.0]]}`},
		{groups, []string{`{"g":[1],"u":[7],"scale":2}`, `{"g":[2,1],"u":[7,8]}`}, `{"J":2,"N":3,"g":[1,2,1],"scale":2.0,"u":[7.0,8.0]}`},
		{groups, []string{`{"g":[1],"u":[7],"scale":2}`, `{"g":[2,1],"u":[9,8]}`}, "since u is neither the same in all"},
		{groups, []string{`{"g":[1],"u":[7],"scale":2}`, `{"g":[1,1],"scale":3}`}, "since scale is neither the same in all"},
		{"int N; vector[N + 1] x; vector[N] y;", []string{`{"x":[1,2],"y":[3]}`, `{"x":[2,4],"y":[5]}`}, "since x is neither"},
		{rows, []string{`{"X":[[1,2]],"y":[3]}`, `{"y":[6]}`}, "2: X is missing"},
		{rows, []string{`{"X":[[1,2]],"y":[3]}`, `{"X":[[1,2]],"y":[3]}`}, "have the same data"},
		{rows, []string{"X.1,y\n1,3\n", "X.1,X.2,y\n4,5,6\n"}, `1 has no column "X.2"`},
		{rows, []string{"X.1,y\n1,3\n", "X.1,y\n4,6\n7,oops\n"}, "2:3: y[3]"},
		{rows, []string{"X.1;y\n1;3,5\n", "X.1,y\n4,6.125\n"}, "different decimal marks"},
		{"int N; vector[N] y;", []string{twelve, twelve + "9\n"}, "2 has all the rows of 1"},
		{rows, []string{"X.1,y\n1,3\n", `{"K":1}`}, "only one is a table"},
	} {
		program, err := syntax.Parse("m.stan", "data { "+c.declared+" }")
		if err != nil {
			t.Fatal(err)
		}
		files := make([]*datafile.File, len(c.files))
		for i, text := range c.files {
			if files[i], err = datafile.Parse(fmt.Sprint(i+1), []byte(text)); err != nil {
				t.Fatal(err)
			}
		}
		var batch datafile.Batch
		all, err := datafile.Join("all", files)
		if err == nil {
			batch, err = all.Batch(flow.Resolve(program).Decls(syntax.Data), datafile.Options{})
		}
		var got strings.Builder
		if err != nil {
			got.WriteString(err.Error())
		} else if err := standata.WriteJSON(&got, batch.Data); err != nil {
			t.Fatal(err)
		}
		if plain := strings.NewReplacer(" ", "", "\n", ""); !strings.Contains(plain.Replace(got.String()), plain.Replace(c.want)) {
			t.Errorf("%q: got %s, want %s", c.files, &got, c.want)
		}
	}
}
