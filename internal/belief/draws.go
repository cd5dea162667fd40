package belief

import (
	"cmp"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/sys/safedir"
	"github.com/stanwvo/stanwvo/internal/verify"
)

// ReadDraws returns the draws of some variables that a belief directory has. It returns nil if it has
// none that can be used: no digest covers them, and they may be deleted or damaged.
func ReadDraws(dir string, variables []string) (chains verify.Posterior) {
	err := safedir.Read(dir, func(root *os.Root) error {
		for chains = nil; ; {
			chain, err := readChain(root, filepath.Join(DrawsDir, chainFile(len(chains))), variables)
			if errors.Is(err, fs.ErrNotExist) {
				return nil
			} else if err != nil {
				return err
			}
			chains = append(chains, chain)
		}
	})
	if err != nil || slices.ContainsFunc(chains, func(c *draws.Table) bool { return !slices.Equal(c.Names, chains[0].Names) }) {
		return nil
	}
	return chains
}

func readChain(root *os.Root, name string, variables []string) (*draws.Table, error) {
	if info, err := root.Stat(name); err != nil || !info.Mode().IsRegular() {
		return nil, cmp.Or(err, fs.ErrInvalid)
	}
	f, err := root.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	file, err := csvio.Read(f, name, func(column string) bool { return slices.Contains(variables, draws.Variable(column)) })
	if err != nil {
		return nil, err
	}
	return &draws.Table{Names: file.Names, Rows: file.Rows}, nil
}

// Summarises reports whether some draws have every parameter that the belief has, each with the mean
// that it records, to within so many sds.
func (m *Manifest) Summarises(chains verify.Posterior, sds float64) bool {
	const rounding = 1e-7 // of a recorded mean
	if len(chains) == 0 {
		return false
	}
	recorded := map[string]Summary{}
	for _, s := range m.Posterior {
		recorded[s.Name] = s
	}
	return !slices.ContainsFunc(m.Starts.Columns, func(column string) bool {
		s, values := recorded[draws.Bracketed(column)], slices.Concat(chains.Column(column)...)
		return !(math.Abs(stat.Mean(values, nil)-float64(s.Mean)) <= sds*float64(s.SD)+rounding*math.Abs(float64(s.Mean)))
	})
}
