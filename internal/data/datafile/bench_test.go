package datafile

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/delimited"
	"github.com/stanwvo/stanwvo/internal/data/standata"
)

// The benchmarks take 1,000,000 rows × 10 columns at full precision.

func BenchmarkReadJSON(b *testing.B) {
	text := []byte(`{"x": ` + spelled(b, randomMatrix(1_000_000, 10)))
	benchmarkRead(b, "data.json", append(text, '}'))
}

func BenchmarkReadTable(b *testing.B) {
	text := []byte("x1,x2,x3,x4,x5,x6,x7,x8,x9,x10\n")
	for row := range slices.Chunk(randomMatrix(1_000_000, 10).Vals, 10) {
		for _, x := range row {
			text = append(delimited.AppendReal(text, x), ',')
		}
		text[len(text)-1] = '\n'
	}
	benchmarkRead(b, "data.csv", text)
}

func benchmarkRead(b *testing.B, name string, text []byte) {
	path, decls := save(b, name, string(text)), declare(b, matrix)
	b.SetBytes(int64(len(text)))
	b.ReportAllocs()
	for b.Loop() {
		f, err := Read(path)
		if err == nil {
			_, err = f.Conform(decls, nil)
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}

// randomMatrix returns standard normal values.
func randomMatrix(rows, columns int) standata.Value {
	random := rand.New(rand.NewPCG(1, 2))
	v := standata.Value{Dims: []int{rows, columns}, Vals: make([]float64, rows*columns)}
	for k := range v.Vals {
		v.Vals[k] = random.NormFloat64()
	}
	return v
}
