package e2e

import (
	"cmp"
	"encoding/json"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// dataset is Stan data made of scalars and of columns that have N rows.
type dataset struct {
	scalars map[string]float64
	columns map[string][]float64
}

// data reads a JSON file. With the prefix "wvo_" it gives a belief's virtual rows, under the
// user's names and with the column "weight".
func (w *workspace) data(name, prefix string) dataset {
	w.t.Helper()
	var keys map[string]json.RawMessage
	w.must(json.Unmarshal([]byte(w.read(name)), &keys))
	d := dataset{map[string]float64{}, map[string][]float64{}}
	for key, text := range keys {
		var scalar float64
		var column []float64
		switch key, wanted := strings.CutPrefix(key, prefix); {
		case !wanted || key == "N":
		case json.Unmarshal(text, &scalar) == nil:
			d.scalars[key] = scalar
		default:
			w.must(json.Unmarshal(text, &column))
			d.columns[key] = column
		}
	}
	return d
}

// virtual returns the virtual rows of a belief.
func (w *workspace) virtual(dir string) dataset { return w.data(dir+"/data.json", "wvo_") }

func (d dataset) MarshalJSON() ([]byte, error) {
	keys := map[string]any{"N": d.len()}
	for name, x := range d.scalars {
		keys[name] = x
	}
	for name, column := range d.columns {
		keys[name] = column
	}
	return json.Marshal(keys)
}

func (d dataset) len() int {
	for _, column := range d.columns {
		return len(column)
	}
	return 0
}

func (d dataset) pick(rows []int) dataset {
	out := dataset{d.scalars, map[string][]float64{}}
	for name, column := range d.columns {
		out.columns[name] = make([]float64, len(rows))
		for k, i := range rows {
			out.columns[name][k] = column[i]
		}
	}
	return out
}

// where returns the rows that keep accepts.
func (d dataset) where(keep func(i int) bool) dataset {
	return d.pick(slices.DeleteFunc(d.indices(), func(i int) bool { return !keep(i) }))
}

func (d dataset) indices() []int {
	rows := make([]int, d.len())
	for i := range rows {
		rows[i] = i
	}
	return rows
}

func (d dataset) shuffled() dataset { return d.pick(rand.New(rand.NewPCG(1, 2)).Perm(d.len())) }

func (d dataset) sorted(by string) dataset {
	rows := d.indices()
	slices.SortStableFunc(rows, func(i, j int) int { return cmp.Compare(d.columns[by][i], d.columns[by][j]) })
	return d.pick(rows)
}

// split cuts the rows into n batches, in order.
func (d dataset) split(n int) []dataset {
	batches := make([]dataset, n)
	for k := range batches {
		batches[k] = d.pick(d.indices()[k*d.len()/n : (k+1)*d.len()/n])
	}
	return batches
}

// simulate returns n rows that row fills in, from a seeded source.
func simulate(n int, seed uint64, row func(r *rand.Rand) map[string]float64) dataset {
	d, random := dataset{columns: map[string][]float64{}}, rand.New(rand.NewPCG(seed, 0))
	for range n {
		for name, x := range row(random) {
			d.columns[name] = append(d.columns[name], x)
		}
	}
	return d
}

// with returns the data with a scalar set.
func (d dataset) with(name string, value float64) dataset {
	scalars := map[string]float64{}
	maps.Copy(scalars, d.scalars)
	scalars[name] = value
	return dataset{scalars, d.columns}
}

// join returns the rows of d and then those of more.
func (d dataset) join(more dataset) dataset {
	out := dataset{d.scalars, map[string][]float64{}}
	for name, column := range d.columns {
		out.columns[name] = append(append([]float64{}, column...), more.columns[name]...)
	}
	return out
}

// programAndData reads a program, and some data as it declares them.
func (w *workspace) programAndData(program string, content any) (*syntax.File, standata.Data) {
	w.t.Helper()
	file, err := syntax.Load(program)
	w.must(err)
	given, err := datafile.Read(w.path(w.write("conformed.json", content)))
	w.must(err)
	data, err := given.Conform(flow.Resolve(file).Decls(syntax.Data), nil)
	w.must(err)
	return file, data
}
