package belief

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// unchanged reports whether text, from which m was decoded, says what it said when it was written.
func (m *Manifest) unchanged(text []byte) bool {
	switch m.Format {
	case 1:
		return m.digestSourceFormat1() == m.Digests.Source
	case 2:
		return m.digestSourceFormat2() == m.Digests.Source
	}
	sum, err := digestManifest(text)
	return err == nil && sum == m.Digests.Manifest
}

// digestManifest covers every key and value of a manifest but its digests. It knows nothing of the
// Manifest type, so a new key is covered at once. It ignores the YAML's comments and layout, and the
// spacing of the program.
func digestManifest(text []byte) (string, error) {
	var document yaml.Node
	if err := yaml.Unmarshal(text, &document); err != nil {
		return "", err
	}
	var content []byte
	for _, manifest := range document.Content {
		for pair := range slices.Chunk(manifest.Content, 2) {
			key, value := pair[0], pair[len(pair)-1]
			if key.Value == "program" {
				value.Value = strings.Join(strings.Fields(value.Value), " ")
			}
			if key.Value != "digests" {
				content = appendNode(appendNode(content, key), value)
			}
		}
	}
	return digest(string(content)), nil
}

// appendNode spells out a node so that no other is spelled alike: [a, 10] is
// `!!seq 0: 2 !!str 1:a 0 !!int 2:10 0 `, with the length before each text, and the number of children after it.
func appendNode(content []byte, node *yaml.Node) []byte {
	content = fmt.Appendf(content, "%s %d:%s %d ", node.ShortTag(), len(node.Value), node.Value, len(node.Content))
	for _, child := range node.Content {
		content = appendNode(content, child)
	}
	return content
}

// digestProgram ignores comments and spacing.
func digestProgram(f *syntax.File) string { return digest(strings.Join(f.Tokens(), " ")) }

// HasProgram reports whether the belief's model.stan is the given one, but for comments and spacing.
func (m *Manifest) HasProgram(weighted string) bool {
	file, err := syntax.Parse(ModelFile, weighted)
	return err == nil && digestProgram(file) == m.Digests.Model
}

func digest(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }

// DigestData ignores how the numbers are spelled.
func DigestData(data standata.Data) string {
	hash := sha256.New()
	_ = standata.WriteJSON(hash, data) // a hash takes any write
	return fmt.Sprintf("%x", hash.Sum(nil))
}
