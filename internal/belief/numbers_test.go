package belief

import (
	"errors"
	"slices"
	"testing"

	"gopkg.in/yaml.v3"
)

func TestRunsOfNumbersAreWrittenByTheirEnds(t *testing.T) {
	type list struct {
		N Numbers `yaml:"real,flow"`
	}
	for text, numbers := range map[string]Numbers{"real: []\n": {}, "real: [2, 5-8, 10, 12-13]\n": {2, 5, 6, 7, 8, 10, 12, 13}} {
		var read list
		written, err := yaml.Marshal(list{numbers})
		if err := errors.Join(err, yaml.Unmarshal([]byte(text), &read)); err != nil || string(written) != text || !slices.Equal(read.N, numbers) {
			t.Errorf("%v is written as %q, and %q is read as %v: %v", numbers, written, text, read.N, err)
		}
	}
	for _, bad := range []string{"[x]", "[5-2]", "[-1]", "[1-2-3]", "[0-9223372036854775807]", "7"} {
		if err := yaml.Unmarshal([]byte("real: "+bad), new(list)); err == nil {
			t.Errorf("%s is read", bad)
		}
	}
}
