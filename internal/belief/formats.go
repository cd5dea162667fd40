package belief

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
)

// Format 1 has no route, no list of held summaries and no name for the user's file. All its keys
// keep their meaning in later formats, as do those of format 2, so reading them takes only what is here.

// migrateFormat1 fills in the route, which format 1 tells by its unit, in the singular, and the rule for its summaries.
func (m *Manifest) migrateFormat1() {
	m.Route = m.Virtual.Unit + "s"
	if m.Reading.Summaries.Rule != analysis.Listed { // a list is an edit, which the digest then shows
		m.Reading.Summaries.Rule = analysis.Format1
	}
}

// digestSourceFormat1 covers what the weighted program is written from.
func (m *Manifest) digestSourceFormat1() string {
	var keys struct {
		LogLik     string `yaml:"log_lik"`
		Groups     []string
		Population string
		Atoms      int
	}
	if m.Reading.Decode(&keys) != nil || m.Reading.Summaries.Rule != analysis.Format1 {
		return ""
	}
	return digest(fmt.Sprintf("%q %q %q %q %q", strings.Fields(m.Program), m.Reading.Rows, keys.LogLik, keys.Groups, keys.Population))
}

// digestSourceFormat2 covers that too, and what the numbers stand for.
func (m *Manifest) digestSourceFormat2() string {
	source := fmt.Sprintf("%q %q %q", strings.Fields(m.Program), m.Route, m.Reading.text())
	if coding, _ := json.Marshal(m.Coding); string(coding) != "{}" { // it holds only text and truth values
		source += string(coding)
	}
	if m.Attachment != "" {
		source += " " + digest(string(m.Attachment))
	}
	return digest(source)
}
