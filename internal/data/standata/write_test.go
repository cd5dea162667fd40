package standata

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// spelled returns the JSON of one value.
func spelled(t *testing.T, v Value) string {
	t.Helper()
	var text strings.Builder
	if err := WriteJSON(&text, Data{"x": v}); err != nil {
		t.Fatal(err)
	}
	return strings.TrimSuffix(strings.TrimPrefix(text.String(), "{\n  \"x\": "), "\n}\n")
}

func TestWriteJSON(t *testing.T) {
	for want, v := range map[string]Value{
		`-7`:                   Int(-7),
		`3000000000.0`:         Real(3e9),
		`1e+21`:                Real(1e21),
		`5e-324`:               Real(math.SmallestNonzeroFloat64),
		`0.30000000000000004`:  Real(math.Nextafter(0.3, 1)),
		`[0.5]`:                Vector([]float64{0.5}),
		`["Inf","-Inf","NaN"]`: Vector([]float64{math.Inf(1), math.Inf(-1), math.NaN()}),
		`[]`:                   {Dims: []int{2, 0}},
		`[[[1,2]],[[3,4]]]`:    {Dims: []int{2, 1, 2}, Int: true, Vals: []float64{1, 2, 3, 4}},
	} {
		if got := spelled(t, v); got != want {
			t.Errorf("got %s; want x to be %s", got, want)
		}
	}
	if err := WriteJSON(io.Discard, Data{"x": {Dims: []int{2}}}); err == nil || !strings.Contains(err.Error(), "x has 0 values") {
		t.Errorf("a value that lacks its numbers gives the error %v", err)
	}
}

// The reference is encoding/json.
func TestLargeValuesReadBack(t *testing.T) {
	for _, dims := range [][2]int{{5000, 7}, {1, 5000}} {
		v := randomMatrix(dims[0], dims[1])
		var text bytes.Buffer
		if err := WriteJSON(&text, Data{"X": v}); err != nil {
			t.Fatal(err)
		}
		var got struct{ X [][]float64 }
		if err := json.Unmarshal(text.Bytes(), &got); err != nil {
			t.Fatal(err)
		}
		if !slices.EqualFunc(got.X, slices.Collect(slices.Chunk(v.Vals, dims[1])), slices.Equal) {
			t.Errorf("a matrix of %v changed", dims)
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestWriteErrorsAreReturned(t *testing.T) {
	for _, rows := range []int{1, 5000} {
		if err := WriteJSON(fullDisk{}, Data{"x": randomMatrix(rows, 10)}); !errors.Is(err, io.ErrShortWrite) {
			t.Errorf("%d rows: the error is %v", rows, err)
		}
	}
}

// randomMatrix returns standard normal values.
func randomMatrix(rows, columns int) Value {
	random := rand.New(rand.NewPCG(1, 2))
	v := Value{Dims: []int{rows, columns}, Vals: make([]float64, rows*columns)}
	for k := range v.Vals {
		v.Vals[k] = random.NormFloat64()
	}
	return v
}

func BenchmarkWriteJSON(b *testing.B) {
	d := Data{"x": randomMatrix(1_000_000, 10)}
	b.ReportAllocs()
	for b.Loop() {
		if err := WriteJSON(io.Discard, d); err != nil {
			b.Fatal(err)
		}
	}
}
