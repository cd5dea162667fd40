package belief

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// digestSource covers what the weighted program is written from, and what its numbers stand for.
func (m *Manifest) digestSource() string {
	if m.Format == 1 {
		return m.digestSourceFormat1()
	}
	source := fmt.Sprintf("%q %q %q", strings.Fields(m.Program), m.Route, m.Reading.text())
	if coding, _ := json.Marshal(m.Coding); string(coding) != "{}" { // it holds only text and truth values
		source += string(coding)
	}
	if m.Attachment != "" {
		source += " " + digest(string(m.Attachment))
	}
	return digest(source)
}

// digestProgram ignores comments and spacing.
func digestProgram(f *syntax.File) string { return digest(strings.Join(f.Tokens(), " ")) }

// HasProgram reports whether the belief's model.stan is the given one, but for comments and spacing.
func (m *Manifest) HasProgram(weighted string) bool {
	file, err := syntax.Parse(ModelFile, weighted)
	return err == nil && digestProgram(file) == m.Digests.Model
}

func digest(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }

// digestData ignores how the numbers are spelled.
func digestData(data standata.Data) string {
	hash := sha256.New()
	_ = standata.WriteJSON(hash, data) // a hash takes any write
	return fmt.Sprintf("%x", hash.Sum(nil))
}
