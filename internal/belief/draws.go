package belief

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
	"github.com/stanwvo/stanwvo/internal/sys/safedir"
)

func chainFile(i int) string { return fmt.Sprintf("chain-%d.csv", i+1) }

func configFile(i int) string { return strings.TrimSuffix(chainFile(i), ".csv") + draws.ConfigSuffix }

// KeepDraws writes the draws of a fit that gave no belief into dir, in place of any earlier ones.
// dir is no more readable than the sources.
func KeepDraws(dir string, chains []*csvio.File, sources ...string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	safedir.Restrict(dir, sources...)
	for stale := len(chains); os.Remove(filepath.Join(dir, chainFile(stale))) == nil; stale++ {
		_ = os.Remove(filepath.Join(dir, configFile(stale))) // an earlier release wrote none
	}
	return writeDraws(dir, chains)
}

// writeDraws writes each chain with its settings beside it, as CmdStan does. cmdstanpy 2 needs both.
func writeDraws(dir string, chains []*csvio.File) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	return parallel.Each(context.Background(), len(chains), func(_ context.Context, i int) error {
		return cmp.Or(writeFile(dir, chainFile(i), func(w io.Writer) error { return csvio.Write(w, chains[i]) }),
			writeFile(dir, configFile(i), func(w io.Writer) error { return csvio.WriteConfig(w, chains[i], chainFile(i)) }))
	})
}

// HasDraws reports whether a belief directory has any draws.
func HasDraws(dir string) bool { return exists(dir, DrawsDir, chainFile(0)) }

// ReadDraws returns the draws of some variables that a belief directory has, or of all if those are nil. It returns nil if it has
// none that can be used: no digest covers them, and they may be deleted or damaged.
func ReadDraws(dir string, variables []string) (chains check.Chains) {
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
	file, err := csvio.Read(f, name, func(column string) bool {
		return variables == nil || slices.Contains(variables, draws.Variable(column))
	})
	if err != nil {
		return nil, err
	}
	return &draws.Table{Names: file.Names, Rows: file.Rows}, nil
}

// Summarises reports whether some draws have every parameter that the belief has, each with the mean
// that it records, to within so many sds.
func (m *Manifest) Summarises(chains check.Chains, sds float64) bool {
	const rounding = 1e-7 // of a recorded mean
	if len(chains) == 0 {
		return false
	}
	recorded := map[string]Marginal{}
	for _, s := range m.Posterior {
		recorded[s.Name] = s
	}
	return !slices.ContainsFunc(m.Starts.Columns, func(column string) bool {
		s, values := recorded[draws.Bracketed(column)], slices.Concat(chains.Column(column)...)
		return !(math.Abs(stat.Mean(values, nil)-float64(s.Mean)) <= sds*float64(s.SD)+rounding*math.Abs(float64(s.Mean)))
	})
}
