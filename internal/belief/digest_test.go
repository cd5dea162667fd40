package belief_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"github.com/stanwvo/stanwvo/internal/belief"
)

// rewritten writes a released belief in the latest format. It returns its manifest, and a function
// that reads the belief with another manifest in its place.
func rewritten(t *testing.T) (manifest string, readWith func(manifest string) error) {
	t.Helper()
	b, err := belief.Read("../../testdata/beliefs/2-labels/belief")
	if err != nil {
		t.Fatal(err)
	}
	dir := filepath.Join(t.TempDir(), "b")
	if err := b.Write(dir, belief.Extras{}); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(dir, belief.ManifestFile)
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text), func(manifest string) error {
		if err := os.WriteFile(path, []byte(manifest), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := belief.Read(dir)
		return err
	}
}

func TestEveryValueOfTheManifestIsCovered(t *testing.T) {
	manifest, readWith := rewritten(t)
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(manifest), &document); err != nil {
		t.Fatal(err)
	}
	read := func() error {
		text, err := yaml.Marshal(&document) // with other indents than ours
		if err != nil {
			t.Fatal(err)
		}
		return readWith(string(text))
	}
	var change func(node *yaml.Node)
	change = func(node *yaml.Node) {
		before := *node
		switch {
		case node.Kind == yaml.SequenceNode && len(node.Content) > 0:
			node.Content = node.Content[1:]
		case node.Tag == "!!bool":
			node.Value = map[string]string{"true": "false", "false": "true"}[node.Value]
		case node.Kind == yaml.ScalarNode:
			node.Value = "1" + node.Value
		}
		if (node.Value != before.Value || len(node.Content) != len(before.Content)) && read() == nil {
			t.Errorf("a change at line %d, column %d was not noticed", node.Line, node.Column)
		}
		*node = before
		for i, child := range node.Content {
			if node.Kind != yaml.MappingNode || i%2 == 1 {
				change(child)
			}
		}
	}
	change(&document)
	if err := read(); err != nil {
		t.Errorf("with every value put back: %v", err)
	}
}

func TestTheLayoutOfTheManifestMayChange(t *testing.T) {
	manifest, readWith := rewritten(t)
	for _, c := range [][2]string{{"\n", "\r\n"}, {"\n", "  \n"}, {"\nhistory:", "\n\n# mine\nhistory: # too"}, {"{name: ", "{ name:   "}, {"real b;", "real  b;"}} {
		if !strings.Contains(manifest, c[0]) {
			t.Fatalf("the manifest has no %q", c[0])
		}
		if err := readWith(strings.ReplaceAll(manifest, c[0], c[1])); err != nil {
			t.Errorf("with %q for %q: %v", c[1], c[0], err)
		}
	}
	if readWith(strings.Replace(manifest, "format: 3", "format: 2", 1)) == nil {
		t.Error("it passes for a belief of format 2")
	}
}
