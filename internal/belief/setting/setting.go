// Package setting holds the user's choices that carry over from a belief to its updates, and
// describes the options that routes add to them. Start from [Defaults], and end with [Settings.Check].
package setting

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// Settings are the choices that carry over from a belief to its updates. Their keys are the flags' names.
type Settings struct {
	Chains       int     `yaml:"chains" json:"chains"`
	IterWarmup   int     `yaml:"iter-warmup" json:"iter-warmup"`
	IterSampling int     `yaml:"iter-sampling" json:"iter-sampling"`
	AdaptDelta   float64 `yaml:"adapt-delta" json:"adapt-delta"`
	MaxTreedepth int     `yaml:"max-treedepth" json:"max-treedepth"`
	Metric       string  `yaml:"metric" json:"metric"`
	Seed         int     `yaml:"seed" json:"seed"`

	Compress   string  `yaml:"compress" json:"compress"`
	Size       int     `yaml:"size" json:"size"`
	Tolerance  float64 `yaml:"tolerance" json:"tolerance"`
	MaxKL      float64 `yaml:"max-kl" json:"max-kl"`
	Method     string  `yaml:"method" json:"method"`
	Candidates string  `yaml:"candidates" json:"candidates"`

	// Route has the stored options of the routes. It is shared, so change it only through With.
	Route Values `yaml:",inline" json:"-"`
}

const (
	// DefaultMaxKL is the most that a result may lose, which is about 0.3 sd in a mean.
	DefaultMaxKL = 0.05
	// defaultTolerance is what the solver aims at. It lies far below the limit, since the losses of
	// many steps add up, and each further digit costs only a few virtual observations.
	defaultTolerance = 1e-5
)

// The ranges of the settings. They are wide, and meant only to stop a slip of the keyboard, or a
// stranger's belief, from asking for what no machine can do.
const (
	maxChains, maxIterations, maxTreedepth, maxSize = 1000, 10_000_000, 30, 1_000_000
	// minSamples leaves each half of a chain ten draws for its R-hat.
	minSamples = 20
	// Stan takes an adapt_delta strictly between 0 and 1, and a seed that fits a signed 32-bit integer.
	minAdaptDelta, maxAdaptDelta, maxSeed = 0.01, 0.999999999, 1<<31 - 1
	// anyPositive and anyFinite are bounds that refuse only zero and infinity.
	anyPositive, anyFinite, maxTolerance = 1e-300, 1e300, 1e6
)

// Defaults returns the settings of a first fit, without those of the routes. The sampler's are Stan's own.
func Defaults() Settings {
	return Settings{
		Chains: 4, IterWarmup: 1000, IterSampling: 1000, AdaptDelta: 0.8, MaxTreedepth: 10, Metric: "diag_e", Seed: 1,
		Compress: "auto", Tolerance: defaultTolerance, MaxKL: DefaultMaxKL, Method: "auto", Candidates: "auto",
	}
}

// With returns the settings with a value for a route's option.
func (s Settings) With(name string, value any) Settings {
	values := Values{}
	maps.Copy(values, s.Route)
	values[name], s.Route = value, values
	return s
}

// MarshalJSON implements json.Marshaler. The routes' options stand beside the others.
func (s Settings) MarshalJSON() ([]byte, error) {
	type common Settings
	text, err := json.Marshal(common(s))
	if err != nil || len(s.Route) == 0 {
		return text, err
	}
	more, err := json.Marshal(s.Route)
	if err != nil {
		return nil, err
	}
	return slices.Concat(text[:len(text)-1], []byte(","), more[1:]), nil
}

// Check returns an error that names the first setting that is out of range, given the routes' options.
func (s Settings) Check(options []Option) error {
	return cmp.Or(
		between("chains", s.Chains, 1, maxChains),
		between("iter-warmup", s.IterWarmup, 0, maxIterations),
		between("iter-sampling", s.IterSampling, minSamples, maxIterations),
		between("adapt-delta", s.AdaptDelta, minAdaptDelta, maxAdaptDelta),
		between("max-treedepth", s.MaxTreedepth, 1, maxTreedepth),
		oneOf("metric", s.Metric, "diag_e", "dense_e", "unit_e"),
		between("seed", s.Seed, 0, maxSeed),
		oneOf("compress", s.Compress, "auto", "always"),
		between("size", s.Size, 0, maxSize),
		between("tolerance", s.Tolerance, anyPositive, maxTolerance),
		between("max-kl", s.MaxKL, anyPositive, anyFinite),
		oneOf("method", s.Method, "auto", "paper"),
		oneOf("candidates", s.Candidates, "auto", "predictive", "data", "synthetic"),
		s.Route.Check(options),
	)
}

func between[T int | float64](name string, value, lowest, highest T) error {
	switch {
	case value >= lowest && value <= highest:
		return nil
	case value > highest:
		return fmt.Errorf("%s is %v, but may be at most %v", name, value, highest)
	case float64(lowest) == anyPositive:
		return fmt.Errorf("%s is %v, but must be positive", name, value)
	}
	return fmt.Errorf("%s is %v, but must be at least %v", name, value, lowest)
}

func oneOf(name, value string, allowed ...string) error {
	if slices.Contains(allowed, value) {
		return nil
	}
	return fmt.Errorf("%s is %q, but must be one of %s", name, value, strings.Join(allowed, ", "))
}

// Flags spells each setting as on the command line, by its name.
func (s Settings) Flags() map[string]string {
	var values map[string]json.RawMessage
	text, _ := json.Marshal(s) // one that cannot be spelled is for Check to refuse
	_ = json.Unmarshal(text, &values)
	flags := map[string]string{}
	for name, value := range values {
		flags[name] = "--" + name + " " + strings.Trim(string(value), `"`)
	}
	return flags
}

// AtOnce reports whether the user has asked for virtual observations, even where they save no time.
func (s Settings) AtOnce() bool {
	return s.Compress == "always" || s.Size > 0 || s.Method == "paper" || s.Candidates == "predictive" || s.Candidates == "synthetic"
}

// Option is a flag, or a key of the config, that belongs to one route.
type Option struct {
	Name  string
	Usage string // for --help; an option without one can be given only in the config
	// Default is a string, an int, a bool or a []string, and so tells the option's type.
	Default     any
	DefaultText string // for --help, if the default itself would mislead
	// Stored options carry over to later updates. The others say how to read a program, and so
	// belong to fit and explain alone.
	Stored bool
	Check  func(name string, value any) error // may be nil
}

// Values has the values of some options, by name.
type Values map[string]any

// Get returns the value of an option, or the zero value if it has none.
func Get[T any](values Values, name string) T {
	value, _ := values[name].(T)
	return value
}

// Check returns an error that names a value of the wrong type or range, or of no known option.
func (values Values) Check(options []Option) error {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		i := slices.IndexFunc(options, func(o Option) bool { return o.Name == name })
		switch {
		case i < 0:
			return fmt.Errorf("%s is not a setting", name)
		case reflect.TypeOf(values[name]) != reflect.TypeOf(options[i].Default):
			return fmt.Errorf("%s cannot be %v", name, values[name])
		case options[i].Check != nil:
			if err := options[i].Check(name, values[name]); err != nil {
				return err
			}
		}
	}
	return nil
}

// OneOf returns the check of an option that is one of some words.
func OneOf(allowed ...string) func(name string, value any) error {
	return func(name string, value any) error { return oneOf(name, value.(string), allowed...) }
}

// Between returns the check of an option that is an integer in a range.
func Between(lowest, highest int) func(name string, value any) error {
	return func(name string, value any) error { return between(name, value.(int), lowest, highest) }
}
