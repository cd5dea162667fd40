package belief

import (
	"fmt"
	"strings"
)

// Format 1 has no route, no places of held summaries and no name for the user's file. All its keys
// keep their meaning in format 2, so reading it takes only what is here.

// migrateFormat1 fills in the route, which format 1 tells by its unit, in the singular.
func (m *Manifest) migrateFormat1() { m.Route = m.Virtual.Unit + "s" }

// digestSourceFormat1 is digestSource as format 1 computed it.
func (m *Manifest) digestSourceFormat1() string {
	var keys struct {
		LogLik     string `yaml:"log_lik"`
		Groups     []string
		Population string
		Atoms      int
	}
	if m.Reading.Decode(&keys) != nil || m.Reading.Summaries != nil {
		return ""
	}
	return digest(fmt.Sprintf("%q %q %q %q %q", strings.Fields(m.Program), m.Reading.Rows, keys.LogLik, keys.Groups, keys.Population))
}
