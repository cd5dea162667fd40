package belief

import (
	"bytes"
	"encoding/json"
	"fmt"

	"gopkg.in/yaml.v3"

	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Reading is how a route understood the program. With it, a later analyser need guess nothing.
type Reading struct {
	Rows [][]string `yaml:"rows,flow,omitempty"` // the sizes that count each set of rows
	// Summaries says which summaries the programs take as data. A belief lists them by name.
	Summaries analysis.Selection `yaml:"summaries,flow"`
	// Own has the keys that belong to the route.
	Own map[string]any `yaml:",inline"`
}

// NewReading returns a reading with the route's own keys, which are the yaml fields of own.
func NewReading(rows [][]string, own any) Reading {
	r := Reading{Rows: rows}
	if err := convert(own, &r.Own); err != nil {
		panic(err) // own is a plain struct of the route's
	}
	return r
}

// Decode fills a route's struct from its own keys, and refuses any key that it lacks.
func (r Reading) Decode(own any) error {
	if err := convert(r.Own, own); err != nil {
		return problem.Hint(fmt.Errorf("the reading in %s is not one that its route knows: %w", ManifestFile, err), HintRestore)
	}
	return nil
}

// Same reports whether two readings would be stored alike.
func (r Reading) Same(other Reading) bool { return r.text() == other.text() }

func (r Reading) text() string {
	text, _ := yaml.Marshal(r) // it was read from YAML, or made by NewReading
	return string(text)
}

// MarshalJSON implements json.Marshaler.
func (r Reading) MarshalJSON() ([]byte, error) {
	var keys map[string]any
	if err := convert(r, &keys); err != nil {
		return nil, err
	}
	return json.Marshal(keys)
}

// UnmarshalJSON implements json.Unmarshaler.
func (r *Reading) UnmarshalJSON(text []byte) error { return decodeStrictly(text, r) } // JSON is YAML too

// convert copies between two values that have the same YAML.
func convert(from, to any) error {
	text, err := yaml.Marshal(from)
	if err != nil {
		return err
	}
	return decodeStrictly(text, to)
}

func decodeStrictly(text []byte, to any) error {
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	return decoder.Decode(to)
}
