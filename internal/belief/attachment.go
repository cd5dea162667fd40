package belief

import "gopkg.in/yaml.v3"

// Attachment is text that another program keeps with a belief, such as how the R package turns a
// data frame into Stan data. It is carried from step to step, and never interpreted.
type Attachment string

// MarshalYAML writes one quoted line, which comes back byte for byte whatever its spacing is.
func (a Attachment) MarshalYAML() (any, error) {
	return &yaml.Node{Kind: yaml.ScalarNode, Style: yaml.DoubleQuotedStyle, Value: string(a)}, nil
}
