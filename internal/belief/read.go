package belief

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"gopkg.in/yaml.v3"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/safedir"
)

// The entries of a belief directory.
const (
	ModelFile    = "model.stan"
	DataFile     = "data.json"
	InitFile     = "init.json"
	ReserveFile  = "reserve.bin"
	ManifestFile = "belief.yaml"
	ReportFile   = "report.html"
	DrawsDir     = "draws"
)

// The limits on a belief's files, far above real use.
const maxManifest, maxData = 256 << 20, 2 << 30

// HintRestore is the remedy for a damaged belief.
const HintRestore = "restore the belief from a copy, or fit again"

// Read opens the belief in dir, and checks that its files belong together.
func Read(dir string) (b *Belief, err error) {
	err = safedir.Read(dir, func(root *os.Root) error {
		b, err = read(root, dir)
		return err
	})
	if errors.Is(err, fs.ErrNotExist) && problem.HintOf(err) == "" {
		return nil, problem.Hint(fmt.Errorf("%s: no such belief", dir), "`stanwvo fit model.stan data.json` writes one")
	}
	if info, missing := os.Stat(dir); missing == nil && !info.IsDir() {
		err = fmt.Errorf("%s is not a belief: it is not a directory", dir)
	}
	return b, problem.OrHint(err, "name a directory that `stanwvo fit` wrote")
}

func read(root *os.Root, dir string) (*Belief, error) {
	text, err := readFile(root, dir, ManifestFile, maxManifest)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, problem.Hint(fmt.Errorf("%s is not a belief: it has no %s", dir, ManifestFile), "name a directory that `stanwvo fit` wrote")
	}
	if err != nil {
		return nil, err
	}
	b := &Belief{}
	if err := b.decode(text, filepath.Join(dir, ManifestFile)); err != nil {
		return nil, err
	}
	if !b.unchanged(text) {
		return nil, edited(dir, ManifestFile)
	}
	if text, err = readFile(root, dir, ModelFile, maxManifest); err != nil {
		return nil, err
	}
	weighted, err := syntax.Parse(filepath.Join(dir, ModelFile), string(text))
	if err != nil || digestProgram(weighted) != b.Digests.Model {
		return nil, edited(dir, ModelFile)
	}
	if text, err = readFile(root, dir, DataFile, maxData); err != nil {
		return nil, err
	}
	file, err := datafile.Parse(filepath.Join(dir, DataFile), text)
	if err == nil {
		b.Data, err = file.Conform(flow.Resolve(weighted).Decls(syntax.Data), nil)
	}
	if err != nil {
		return nil, problem.Hint(err, HintRestore)
	}
	if DigestData(b.Data) != b.Digests.Data {
		return nil, edited(dir, DataFile)
	}
	b.Weighted = weighted.Src
	b.readReserve(root, dir)
	return b, nil
}

func readFile(root *os.Root, dir, name string, limit int64) ([]byte, error) {
	path := filepath.Join(dir, name)
	info, err := root.Stat(name)
	if err == nil && (!info.Mode().IsRegular() || info.Size() > limit) {
		err = fmt.Errorf("not a regular file of at most %d MiB", limit>>20)
	}
	var text []byte
	if err == nil {
		text, err = root.ReadFile(name)
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return nil, problem.Hint(fmt.Errorf("%s: %w", path, err), HintRestore)
	}
	return text, nil
}

func edited(dir, name string) error {
	return problem.Hint(fmt.Errorf("%s has been changed since the belief was written", filepath.Join(dir, name)),
		"restore it and edit a copy; the virtual observations hold only for the program and the weights that were checked")
}

// decode reads and validates a manifest. Its settings and reading are left for the routes to check.
func (m *Manifest) decode(text []byte, path string) error {
	if version, err := identify(text); err == nil && version.Format > Format {
		return problem.Hint(fmt.Errorf("%s: the belief has format version %d, and this stanwvo reads up to %d", path, version.Format, Format),
			"upgrade stanwvo: a newer release wrote this belief")
	}
	m.Settings.Compress = setting.Defaults().Compress // formats 1 and 2 lack it
	err := decodeStrictly(text, m)
	if errors.Is(err, io.EOF) {
		err = errors.New("the file is empty")
	}
	if err == nil {
		err = m.validate()
	}
	if m.Format == 1 {
		m.migrateFormat1()
	}
	if err != nil {
		return problem.Hint(fmt.Errorf("%s: %w", path, err), HintRestore)
	}
	return nil
}

func (m *Manifest) validate() error {
	switch {
	case m.Format < 1:
		return errors.New("it gives no format version")
	case m.Program == "" || len(m.History) == 0 || len(m.Posterior) == 0 || m.Digests.Data == "":
		return errors.New("it is cut short")
	case len(m.Starts.Points) == 0 || slices.ContainsFunc(m.Starts.Points, func(p []float64) bool { return len(p) != len(m.Starts.Columns) }):
		return errors.New("its starting points do not match their columns")
	}
	return cmp.Or(m.Answers.Check(), m.Coding.Check(), m.Region.Check())
}

// Is reports whether dir holds a belief of any format version, whole or damaged.
func Is(dir string) bool {
	_, text, _ := nameOf(dir)
	keys, err := identify(text)
	return err == nil && keys.Format > 0 && keys.Program != ""
}

// identity is the keys that a manifest has in every format.
type identity struct {
	Format  int
	Program string
}

// identify reads those keys. It passes over the steps, which are most of an old belief's text.
func identify(text []byte) (keys identity, err error) {
	var rest []byte
	for line := range bytes.Lines(text) {
		if !bytes.HasPrefix(line, []byte(stepIndent+"{command:")) || !bytes.HasSuffix(line, []byte("}\n")) {
			rest = append(rest, line...)
		}
	}
	err = yaml.Unmarshal(rest, &keys)
	return keys, err
}
