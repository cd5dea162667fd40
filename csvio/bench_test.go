package csvio_test

import (
	"bufio"
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/csvio"
)

// writeFit writes draws of 10 parameters and of a log_lik, and returns the file's path and size.
func writeFit(b *testing.B, draws, observations, digits int) (string, int64) {
	b.Helper()
	names := []string{"lp__"}
	for j := range 10 {
		names = append(names, fmt.Sprint("beta.", j+1))
	}
	for j := range observations {
		names = append(names, fmt.Sprint("log_lik.", j+1))
	}
	random := rand.New(rand.NewPCG(1, 2))
	lines := make([][]byte, 100) // too many for a branch predictor to learn
	for i := range lines {
		for range names {
			lines[i] = fmt.Appendf(lines[i], "%.*g,", digits, -random.ExpFloat64())
		}
		lines[i] = append(bytes.TrimSuffix(lines[i], []byte(",")), '\n')
	}

	file, err := os.Create(filepath.Join(b.TempDir(), "fit.csv"))
	if err != nil {
		b.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	out := bufio.NewWriter(file)
	size, _ := fmt.Fprintf(out, "# num_samples = %d\n%s\n", draws, strings.Join(names, ","))
	for i := range draws {
		n, _ := out.Write(lines[i%len(lines)])
		size += n
	}
	if err := out.Flush(); err != nil {
		b.Fatal(err)
	}
	return file.Name(), int64(size)
}

func BenchmarkRead(b *testing.B) {
	for _, c := range []struct {
		name, prefix                string
		draws, observations, digits int
	}{
		{"500MB/parameters", "beta.", 4000, 13500, 6},
		{"500MB/log_lik", "log_lik.", 4000, 13500, 6},
		{"2000x4000/17digits", "log_lik.", 2000, 4000, 17},
	} {
		b.Run(c.name, func(b *testing.B) {
			path, size := writeFit(b, c.draws, c.observations, c.digits)
			b.SetBytes(size)
			b.ReportAllocs()
			for b.Loop() {
				if _, err := csvio.ReadFile(path, func(column string) bool { return strings.HasPrefix(column, c.prefix) }); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
