package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/stanwvo/stanwvo/experiments/internal/command"
	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// method is a column of the table, and a value of --method.
type method string

const (
	paper     method = "paper"
	byDefault method = "auto"
)

var methods = []method{paper, byDefault}

// flags asks for the method. The extra flags are settings of the paper's, and apply only to it.
func (m method) flags(extra ...string) []string {
	if m == byDefault {
		return nil
	}
	return append([]string{"--method", string(m)}, extra...)
}

func (m method) label() string {
	if m == byDefault {
		return "default"
	}
	return "--method paper"
}

// lab is where one study runs.
type lab struct {
	options
	dir    string
	runs   int // so far; each has a seed of its own
	effort effort
	rows   []*row
}

// formed is a belief that stanwvo wrote.
type formed struct {
	belief.Manifest // from show --json
	dir             string
	data            standata.Data // data.json
	draws           posterior     // draws/: the posterior that it should give
	files           []string      // of those draws
}

func (l *lab) nextSeed() int {
	l.runs++
	return 10_000*l.seed + l.runs
}

func (l *lab) write(name string, content []byte) error {
	return os.WriteFile(filepath.Join(l.dir, name), content, 0o644)
}

// command runs stanwvo and returns its standard output.
func (l *lab) command(ctx context.Context, args ...string) ([]byte, error) {
	result, err := command.Runner{Executable: l.stanwvo, Dir: l.dir}.Run(ctx, args...)
	return result.Stdout, cmp.Or(err, result.Err())
}

// fit runs `stanwvo fit` into the belief called name.
func (l *lab) fit(ctx context.Context, name, program string, data standata.Data, flags ...string) (*formed, error) {
	return l.form(ctx, "fit", name, program, data, flags)
}

// update runs `stanwvo update` on old, into the belief called name.
func (l *lab) update(ctx context.Context, name string, old *formed, data standata.Data) (*formed, error) {
	return l.form(ctx, "update", name, old.dir, data, nil)
}

// form writes a belief even if its check fails, since how far off it is, is a result too.
func (l *lab) form(ctx context.Context, verb, name, from string, data standata.Data, flags []string) (*formed, error) {
	base := filepath.Join(l.dir, name)
	if err := oracle.WriteData(base+".json", data); err != nil {
		return nil, err
	}
	b := &formed{dir: base + ".wvo"}
	args := []string{verb, from, base + ".json", "-o", b.dir, "--engine", l.engine, "--seed", strconv.Itoa(l.nextSeed()),
		"--chains", strconv.Itoa(l.effort.chains), "--iter-warmup", strconv.Itoa(l.effort.warmup), "--iter-sampling", strconv.Itoa(l.effort.draws), "--compress", "always", "--force"}
	if _, err := l.command(ctx, slices.Concat(args, flags)...); err != nil {
		return nil, err
	}
	shown, err := l.command(ctx, "show", b.dir, "--json")
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(shown, &b.Manifest); err != nil {
		return nil, fmt.Errorf("show %s: %w", b.dir, err)
	}
	if b.data, err = load(b.program(), filepath.Join(b.dir, "data.json")); err != nil {
		return nil, err
	}
	if b.files, err = filepath.Glob(filepath.Join(b.dir, "draws", "*.csv")); err != nil {
		return nil, err
	}
	b.draws.chains, err = oracle.Chains(filepath.Join(b.dir, "draws"))
	return b, err
}

func (b *formed) program() string { return filepath.Join(b.dir, "model.stan") }

// drawsFlags makes a fit use these files in place of sampling.
func drawsFlags(files []string) (flags []string) {
	for _, file := range files {
		flags = append(flags, "--draws", file)
	}
	return flags
}
