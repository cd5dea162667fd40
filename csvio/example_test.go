package csvio_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/stanwvo/stanwvo/csvio"
)

func ExampleReadFile() {
	// The file has two rows of warmup, which are left out.
	f, err := csvio.ReadFile("testdata/fit.csv", func(column string) bool { return column == "mu" })
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(f.Config["model"], f.Method, f.Names, f.Rows)
	// Output: normal_model sample [mu] [[0.5] [0] [1]]
}

func ExampleRead() {
	table := "beta[1];beta[2]\n0,5;-1\n0,25;-2\n"
	f, err := csvio.Read(strings.NewReader(table), "table.csv", nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(f.Names, f.Rows)
	// Output: [beta.1 beta.2] [[0.5 -1] [0.25 -2]]
}

func ExampleWrite() {
	var text strings.Builder
	if err := csvio.Write(&text, &csvio.File{Names: []string{"lp__", "mu"}, Rows: [][]float64{{-1, 0.5}}}); err != nil {
		log.Fatal(err)
	}
	for line := range strings.Lines(text.String()) {
		if !strings.HasPrefix(line, "#") {
			fmt.Print(line)
		}
	}
	// Output:
	// lp__,mu
	// -1,0.5
}
