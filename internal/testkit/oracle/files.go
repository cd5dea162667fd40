package oracle

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/parallel"
)

// Load reads a program, and the data that it declares.
func Load(programPath, dataPath string) (*syntax.File, standata.Data, error) {
	program, err := syntax.Load(programPath)
	if err == nil {
		program, err = flow.Modernised(program)
	}
	if err != nil {
		return nil, nil, err
	}
	file, err := datafile.Read(dataPath)
	if err != nil {
		return nil, nil, err
	}
	data, err := file.Conform(flow.Resolve(program).Decls(syntax.Data), nil)
	return program, data, err
}

// WriteData writes Stan JSON.
func WriteData(path string, data standata.Data) error {
	return create(path, func(file *os.File) error { return standata.WriteJSON(file, data) })
}

// WriteDraws writes Stan CSV.
func WriteDraws(path string, content *csvio.File) error {
	return create(path, func(file *os.File) error { return csvio.Write(file, content) })
}

// WriteChains writes each chain into dir, as CmdStan's processes would: side by side.
func WriteChains(ctx context.Context, dir string, chains []engine.Chain) error {
	return parallel.Each(ctx, len(chains), func(_ context.Context, i int) error {
		c := chains[i]
		return WriteDraws(ChainPath(dir, i), &csvio.File{Names: c.Draws.Names, Rows: c.Draws.Rows, StepSize: c.Tuning.StepSize, InvMetric: c.Tuning.InvMetric})
	})
}

// ChainPath returns where WriteChains puts a chain, counted from 0.
func ChainPath(dir string, chain int) string {
	return filepath.Join(dir, fmt.Sprintf("chain%d.csv", chain+1))
}

func create(path string, write func(*os.File) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}

// Chains reads every Stan CSV file in a directory.
func Chains(dir string) (chains check.Chains, err error) {
	paths, _ := filepath.Glob(filepath.Join(dir, "*.csv"))
	if len(paths) == 0 {
		return nil, errors.New(dir + " has no draws")
	}
	for _, path := range paths {
		file, err := csvio.ReadFile(path, nil)
		if err != nil {
			return nil, err
		}
		chains = append(chains, &draws.Table{Names: file.Names, Rows: file.Rows})
	}
	return chains, nil
}

// Pick returns the given rows, counted from 0, of the variables that are as long as size says.
func Pick(data standata.Data, size string, rows []int) standata.Data {
	picked := maps.Clone(data)
	for name, v := range data {
		if len(v.Dims) > 0 && float64(v.Dims[0]) == data[size].Vals[0] {
			picked[name] = v.Take(0, rows)
		}
	}
	picked[size] = standata.Int(len(rows))
	return picked
}
