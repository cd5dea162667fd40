// Package config reads the YAML file that --config names. It knows the shapes that values may
// have; the command knows the keys.
package config

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/textenc"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

const (
	maxBytes  = 16 << 20
	undecoded = "\ufffd" // stands for bytes that are not UTF-8
	hintForm  = "write one `key: value` on each line, as in `chains: 4`, and indent with spaces"
)

// Entry is one key of a config.
type Entry struct {
	Key   string // with hyphens, although the file may have underscores
	Place string // "file:line"
	value *yaml.Node
}

// Read returns the entries of the file at path, in order.
func Read(path string) ([]Entry, error) {
	text, err := readText(path)
	if err != nil {
		return nil, problem.Hint(err, "--config takes a YAML file")
	}
	var document yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	err = decoder.Decode(&document)
	if errors.Is(err, io.EOF) || err == nil && document.Content[0].Tag == "!!null" {
		return nil, nil
	}
	var next yaml.Node
	switch {
	case err != nil:
	case document.Content[0].Kind != yaml.MappingNode:
		err = errors.New("it is not a list of keys and values")
	case !errors.Is(decoder.Decode(&next), io.EOF) && (next.Content == nil || next.Content[0].Tag != "!!null"):
		err = errors.New("it has more than one document")
	}
	if err != nil {
		return nil, problem.Hint(fmt.Errorf("%s: %s", path, strings.TrimPrefix(err.Error(), "yaml: ")), hintForm)
	}
	var entries []Entry
	for pair := range slices.Chunk(document.Content[0].Content, 2) {
		entry := Entry{strings.ReplaceAll(pair[0].Value, "_", "-"), fmt.Sprintf("%s:%d", path, pair[0].Line), pair[1]}
		if slices.ContainsFunc(entries, func(e Entry) bool { return e.Key == entry.Key }) {
			return nil, problem.Hint(fmt.Errorf("%s: %s is given more than once", entry.Place, entry.Key), "remove all but one")
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

func readText(path string) ([]byte, error) {
	text, err := textenc.ReadFile(path, maxBytes+1)
	if err == nil && len(text) > maxBytes {
		err = fmt.Errorf("%s: larger than the limit of %d MiB", path, maxBytes>>20)
	}
	// A comment may be in a legacy code page, and text from a web page has no-break spaces.
	return bytes.ReplaceAll(bytes.ToValidUTF8(text, []byte(undecoded)), []byte("\u00a0"), []byte(" ")), err
}

// items returns the items of a list, or else the node itself.
func items(node *yaml.Node) []*yaml.Node {
	if node.Kind == yaml.SequenceNode {
		return node.Content
	}
	return []*yaml.Node{node}
}

// Text returns a value that is one word or number.
func (e Entry) Text() (string, error) {
	values, err := e.List()
	if err != nil || len(values) != 1 {
		return "", fmt.Errorf("%s takes one value", e.Key)
	}
	return values[0], nil
}

// List returns a value that is one word or number, or a list of them. YAML's yes and no are
// spelled true and false.
func (e Entry) List() ([]string, error) {
	nodes := items(e.value)
	values := make([]string, len(nodes))
	for i, node := range nodes {
		node = cmp.Or(node.Alias, node)
		if node.Kind != yaml.ScalarNode || node.Tag == "!!null" {
			return nil, fmt.Errorf("%s needs a plain value", e.Key)
		}
		if strings.Contains(node.Value, undecoded) {
			return nil, problem.Hint(fmt.Errorf("the value of %s is not UTF-8", e.Key), "save the file as UTF-8")
		}
		values[i] = node.Value
		if truth, ok := map[string]string{"yes": "true", "no": "false"}[strings.ToLower(node.Value)]; ok && node.Style == 0 {
			values[i] = truth
		}
	}
	return values, nil
}

// Sets returns a value such as N, [N_obs, N_cens] or [[N, N_y]] as sets of names.
func (e Entry) Sets() (sets [][]string, err error) {
	for _, node := range items(e.value) {
		set, err := Entry{Key: e.Key, value: node}.List()
		if err != nil {
			return nil, err
		}
		sets = append(sets, set)
	}
	return sets, nil
}

// Data returns a value that maps variables to Stan data, or that is the path of a file which does.
func (e Entry) Data() (*datafile.File, error) {
	if e.value.ShortTag() == "!!str" {
		file, err := datafile.Read(e.value.Value)
		if err == nil && file.IsTable() {
			err = fmt.Errorf("%s is a table", e.value.Value)
		}
		return file, problem.OrHint(err, "name a file of Stan JSON or an R dump, or write the values, as in `%s: {K: 4}`", e.Key)
	}
	var values map[string]any
	if err := e.value.Decode(&values); err != nil {
		return nil, problem.Hint(fmt.Errorf("%s must map variables to values, each once", e.Key), "as in `%s: {K: 4, prior_scale: 2.5}`", e.Key)
	}
	return datafile.FromAny(values)
}

// Lists returns a value that maps names to a word or a list of words, each exactly as it is written:
// here yes is not true, and 1.50 is not 1.5. If a name has the bare word wildcard, its list is empty.
func (e Entry) Lists(example, wildcard string) (map[string][]string, error) {
	malformed := func(format string, args ...any) error {
		return problem.Hint(fmt.Errorf(format, args...), "as in `%s: %s`; put a word in quotes if it has punctuation", e.Key, example)
	}
	if e.value.Kind != yaml.MappingNode {
		return nil, malformed("%s must map names to lists", e.Key)
	}
	lists := map[string][]string{}
	for pair := range slices.Chunk(e.value.Content, 2) {
		name, value := pair[0].Value, cmp.Or(pair[1].Alias, pair[1])
		if _, twice := lists[name]; twice {
			return nil, malformed("%s has %q more than once", e.Key, name)
		}
		lists[name] = []string{}
		if value.Kind == yaml.ScalarNode && wildcard != "" && value.Value == wildcard && value.Style == 0 {
			continue
		}
		if len(items(value)) == 0 {
			return nil, malformed("%s needs a list of words for %q", e.Key, name)
		}
		for _, node := range items(value) {
			if node = cmp.Or(node.Alias, node); node.Kind != yaml.ScalarNode || node.Value == "" {
				return nil, malformed("%s needs a list of words for %q", e.Key, name)
			}
			if strings.Contains(node.Value, undecoded) {
				return nil, problem.Hint(fmt.Errorf("the value of %s is not UTF-8", e.Key), "save the file as UTF-8")
			}
			lists[name] = append(lists[name], node.Value)
		}
	}
	return lists, nil
}
