package cmdstan

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/sys/cache"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/proc"
)

// Executable is a compiled program.
type Executable struct {
	Path       string   // the executable
	Data       []string // the variables of the data block, in order
	Parameters []string // those of the parameters block

	cmdstan *Installation
}

// load returns the model that was built in dir.
func (c *Installation) load(dir string) (*Executable, error) {
	var info struct{ Inputs, Parameters keys }
	path := filepath.Join(dir, executable(stem))
	text, err := os.ReadFile(filepath.Join(dir, infoFile))
	if err == nil {
		err = json.Unmarshal(text, &info)
	}
	if err == nil {
		_, err = os.Stat(path)
	}
	if err != nil {
		return nil, problem.Hint(fmt.Errorf("the cached build is damaged: %w", err), "delete %s", dir)
	}
	return &Executable{Path: path, Data: info.Inputs, Parameters: info.Parameters, cmdstan: c}, nil
}

// keys are the keys of a JSON object, in order.
type keys []string

func (k *keys) UnmarshalJSON(object []byte) error {
	dec := json.NewDecoder(bytes.NewReader(object))
	if _, err := dec.Token(); err != nil {
		return err
	}
	for dec.More() {
		key, err := dec.Token()
		if err != nil {
			return err
		}
		*k = append(*k, fmt.Sprint(key))
		if err := dec.Decode(new(json.RawMessage)); err != nil {
			return err
		}
	}
	return nil
}

// job is one run of a model.
type job struct {
	data    string            // the path of the data file, or ""
	seed    uint32            // for the method and for transformed data
	refresh int               // iterations between reports of progress; 0 for none
	args    []string          // the method, and whatever else is particular to it
	files   map[string][]byte // the inputs that args name
	keep    func(column string) bool
	line    func(string) // is given each line of the log

	diagnostics func([][]float64) // as in Chain
}

// run does the job in a scratch directory, where its files have names that every CmdStan takes
// as they are.
func (m *Executable) run(ctx context.Context, j job) (*csvio.File, error) {
	scratch, err := cache.NewScratch(os.TempDir())
	if err != nil {
		return nil, err
	}
	defer func() { _ = scratch.Remove() }()
	for name, content := range j.files {
		if err := os.WriteFile(filepath.Join(scratch.Dir, name), content, 0o600); err != nil {
			return nil, err
		}
	}
	const output, diagnostics = "output.csv", "diagnostics.csv"
	args := []string{"random", fmt.Sprint("seed=", j.seed), "output", "file=" + output, "sig_figs=18", "refresh=" + strconv.Itoa(j.refresh)}
	if j.diagnostics != nil {
		args = append(args, "diagnostic_file="+diagnostics)
	}
	if j.data != "" {
		data, err := filepath.Abs(j.data)
		if err != nil {
			return nil, err
		}
		args = append(args, "data", "file="+data)
	}
	log := proc.Log{Line: j.line}
	cmd := exec.Command(m.Path, append(args, j.args...)...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = scratch.Dir, m.cmdstan.environ(), &log, &log
	if err := proc.Run(ctx, cmd); err != nil {
		return nil, failure(ctx, cmd, err, &log, modelRejection)
	}
	f, err := csvio.ReadFile(filepath.Join(scratch.Dir, output), j.keep)
	if err == nil && j.diagnostics != nil {
		var side *csvio.File
		if side, err = csvio.ReadDiagnostics(filepath.Join(scratch.Dir, diagnostics)); err == nil {
			j.diagnostics(side.Rows)
		}
	}
	if err != nil {
		// CmdStan does not notice when it cannot write.
		err = errors.New("its output is incomplete: " + err.Error())
		return nil, problem.Hint(failure(ctx, cmd, err, &log, nil), "check that there is room in %s, or set TMPDIR", os.TempDir())
	}
	return f, nil
}
