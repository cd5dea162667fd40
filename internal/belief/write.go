package belief

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"
	"gopkg.in/yaml.v3"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/safedir"
)

// Entries are the names that a belief directory uses. Anything else in it is left alone.
var Entries = []string{ModelFile, DataFile, InitFile, ReserveFile, ManifestFile, ReportFile, DrawsDir}

// Extras are the files of a belief that no later command reads.
type Extras struct {
	Init   standata.Data
	Report func(io.Writer) error // writes report.html; nil for none
	Draws  []*csvio.File
	// Supersedes is set if the belief that is replaced need not be kept for longer than any step is, whatever batches it has.
	Supersedes bool
}

// Write fills in the belief's format and digests, and replaces dir by it, whole or not at all.
// A new belief is no more readable than the sources, which are the paths of its data.
// The caller holds safedir's lock on dir.
func (b *Belief) Write(dir string, extras Extras, sources ...string) error {
	if err := b.seal(); err != nil {
		return err
	}
	err := b.replace(dir, extras.Supersedes, func(tmp string) error {
		var report errgroup.Group
		if extras.Report != nil {
			report.Go(func() error { return writeFile(tmp, ReportFile, extras.Report) })
		}
		return cmp.Or(
			writeFile(tmp, ModelFile, func(w io.Writer) error { _, err := io.WriteString(w, b.Weighted); return err }),
			writeFile(tmp, DataFile, func(w io.Writer) error { return standata.WriteJSON(w, b.Data) }),
			writeFile(tmp, InitFile, func(w io.Writer) error { return standata.WriteJSON(w, extras.Init) }),
			b.writeReserve(tmp),
			writeDraws(filepath.Join(tmp, DrawsDir), extras.Draws),
			report.Wait(),
			writeFile(tmp, ManifestFile, b.writeManifest),
		)
	}, sources...)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && problem.HintOf(err) == "" {
		return problem.Hint(fmt.Errorf("%s could not be written: %w", dir, pathErr.Err),
			"nothing has been changed; see that its disk has room and may be written to, or name another place with -o")
	}
	return err
}

// replace has fill write the belief's files in place of those in dir, and then tidies the earlier beliefs.
func (b *Belief) replace(dir string, supersedes bool, fill func(tmp string) error, sources ...string) error {
	err := safedir.Replace(dir, Entries, fill, sources...)
	if err == nil {
		b.tidy(dir, keptSteps, supersedes)
	}
	return err
}

// seal digests the files as Read will find them, which also shows that it can read them.
func (b *Belief) seal() error {
	weighted, err := syntax.Parse(ModelFile, b.Weighted)
	if err != nil {
		return err
	}
	b.Data, err = datafile.Conform(b.Data, flow.Resolve(weighted).Decls(syntax.Data))
	b.Format = Format
	b.Digests = Digests{Model: digestProgram(weighted), Data: DigestData(b.Data)}
	return err
}

// stepIndent begins each line of the history.
const stepIndent = "  - "

// writeManifest writes belief.yaml, which ends with its own digest.
func (m *Manifest) writeManifest(w io.Writer) error {
	text, err := m.encode()
	if err != nil {
		return err
	}
	if m.Digests.Manifest, err = digestManifest(text); err != nil {
		return err
	}
	if _, err := w.Write(text); err != nil {
		return err
	}
	return writeYAML(w, map[string]Digests{"digests": m.Digests})
}

// encode returns belief.yaml without its digests.
func (m *Manifest) encode() ([]byte, error) {
	// Styling a node takes three passes over its text, which is too slow for a long history.
	rest := *m
	rest.History, rest.Digests = nil, Digests{}
	var node yaml.Node
	if err := node.Encode(rest); err != nil {
		return nil, err
	}
	oneLineEach(&node, "reading", "held", "followed", "posterior", "files")
	node.HeadComment = "A stanwvo belief. `stanwvo show` reads it; please do not edit it."
	var text bytes.Buffer
	if err := writeYAML(&text, &node); err != nil {
		return nil, err
	}
	history := []byte("\nhistory:\n")
	for _, step := range m.History {
		line, err := yaml.Marshal(struct {
			Step Step `yaml:"step,flow"`
		}{step})
		if err != nil {
			return nil, err
		}
		history = append(append(history, stepIndent...), bytes.TrimPrefix(line, []byte("step: "))...)
	}
	return bytes.Replace(text.Bytes(), []byte("\nhistory: []\n"), history, 1), nil
}

// oneLineEach writes each element of the named top-level lists on a line of its own.
func oneLineEach(manifest *yaml.Node, keys ...string) {
	for pair := range slices.Chunk(manifest.Content, 2) {
		for _, element := range pair[1].Content {
			if slices.Contains(keys, pair[0].Value) && element.Kind != yaml.ScalarNode {
				element.Style = yaml.FlowStyle
			}
		}
	}
}

func writeYAML(w io.Writer, value any) error {
	encoder := yaml.NewEncoder(w)
	encoder.SetIndent(2)
	return errors.Join(encoder.Encode(value), encoder.Close())
}

func writeFile(dir, name string, write func(io.Writer) error) error {
	f, err := os.Create(filepath.Join(dir, name))
	if err != nil {
		return err
	}
	w := bufio.NewWriter(f)
	if err = write(w); err == nil {
		err = w.Flush()
	}
	return errors.Join(err, f.Close())
}

// Copy replaces dir by the belief's files as they are in from. The caller holds safedir's lock on dir.
func (b *Belief) Copy(from, dir string) error {
	root, err := os.OpenRoot(from)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()
	return b.replace(dir, false, func(tmp string) error {
		for _, name := range Entries {
			if err := copyEntry(root.FS(), name, tmp); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
		return nil
	}, from, filepath.Join(from, DataFile))
}

func copyEntry(from fs.FS, name, into string) error {
	return fs.WalkDir(from, name, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() {
			return os.Mkdir(filepath.Join(into, path), 0o777)
		}
		content, err := fs.ReadFile(from, path)
		if err != nil {
			return err
		}
		return os.WriteFile(filepath.Join(into, path), content, 0o666)
	})
}
