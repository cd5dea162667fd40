package csvio_test

import (
	"cmp"
	"slices"
	"testing"
)

// FuzzRead checks that a column is the same whether it is read alone or with all the others.
func FuzzRead(f *testing.F) {
	f.Add(fixture(f))
	for _, c := range writers {
		f.Add(c.text)
	}
	for _, c := range broken {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		all, err := read(text, nil)
		if err != nil || len(all.Names) == 0 {
			return
		}
		j := len(text) % len(all.Names)
		one, err := read(text, func(column string) bool { return column == all.Names[j] })
		if err != nil {
			t.Fatalf("%s alone: %v", all.Names[j], err)
		}
		same := func(row, alone []float64) bool {
			return len(row) == len(all.Names) && cmp.Compare(row[j], alone[0]) == 0
		}
		if !slices.EqualFunc(all.Rows, one.Rows, same) {
			t.Errorf("%s is %v alone, but the rows are %v", all.Names[j], one.Rows, all.Rows)
		}
	})
}
