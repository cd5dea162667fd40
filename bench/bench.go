package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// bench is what the cases share: the programs to measure, a scratch directory and the report.
type bench struct {
	ctx           context.Context
	engine        string
	dir           string
	self, stanwvo string // paths of executables
	report        report

	// These are the flags of the same names.
	posteriordb string
	baselines   string
	limit       time.Duration
	only        *regexp.Regexp
}

// newBench builds stanwvo from the working directory. The caller removes b.dir.
func newBench(ctx context.Context, kind string) (*bench, error) {
	e, err := engine.Open(ctx, engine.Options{Kind: kind})
	if err != nil {
		return nil, err
	}
	defer e.Close()
	b := &bench{ctx: ctx, engine: kind, report: report{setting: fmt.Sprintf("%s; engine: %s.", hardware(), e.Name())}}
	if b.self, err = os.Executable(); err != nil {
		return nil, err
	}
	if b.dir, err = os.MkdirTemp("", "stanwvo-bench"); err != nil {
		return nil, err
	}
	b.stanwvo = b.path("stanwvo")
	if _, err := b.measure(command{"go", "build", "-o", b.stanwvo, "./cmd/stanwvo"}); err != nil {
		return nil, errors.Join(err, os.RemoveAll(b.dir))
	}
	return b, nil
}

// onCmdStan returns a copy whose commands use that engine, whatever the other cases do.
func (b *bench) onCmdStan() *bench {
	other := *b
	other.engine = "cmdstan"
	return &other
}

func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

// sample samples a program as it is, and writes the draws to the directory out.
func (b *bench) sample(program, data, out string, flags ...string) command {
	return slices.Concat(command{b.self, "sample-alone", "--engine", b.engine}, flags, command{program, data, out})
}

func (b *bench) fit(program, data, out string, flags ...string) command {
	return append(command{b.stanwvo, "fit", program, data, "-o", out, "--engine", b.engine}, flags...)
}

func (b *bench) update(belief, data, out string) command {
	return command{b.stanwvo, "update", belief, data, "-o", out, "--engine", b.engine}
}

func python(args ...string) command { return append(command{"python", "bench/baselines.py"}, args...) }

// drawsFlags gives a fit the draws that sample wrote to dir.
func drawsFlags(dir string, chains int) (flags []string) {
	for i := range chains {
		flags = append(flags, "--draws", oracle.ChainPath(dir, i))
	}
	return flags
}

// build puts a program in the engine's cache, by drawing once.
func (b *bench) build(program, data string) command {
	return b.sample(program, data, b.path("unused"), "--chains", "1", "--iter-warmup", "0", "--iter-sampling", "1")
}

// warm builds a program, and those that stanwvo derives from it.
func (b *bench) warm(program, data string) error {
	_, err := b.inTurn(1, b.build(program, data), command{b.stanwvo, "explain", program, data, "--engine", b.engine})
	return err
}
