package setting

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"
)

func TestCheckNamesWhatIsOutOfRange(t *testing.T) {
	options := []Option{{Name: "knots", Default: 0, Check: Between(0, 9)}, {Name: "way", Default: "", Check: OneOf("up", "down")}}
	if err := Defaults().With("knots", 9).With("way", "up").Check(options); err != nil {
		t.Errorf("valid settings are refused: %v", err)
	}
	for want, change := range map[string]func(*Settings){
		"chains is 0, but must be at least 1":         func(s *Settings) { s.Chains = 0 },
		"adapt-delta is 1, but may be at most":        func(s *Settings) { s.AdaptDelta = 1 },
		"seed is -1, but must be at least 0":          func(s *Settings) { s.Seed = -1 },
		"tolerance is 0, but must be positive":        func(s *Settings) { s.Tolerance = 0 },
		"max-kl is NaN, but must be positive":         func(s *Settings) { s.MaxKL = math.NaN() },
		"max-kl is +Inf, but may be at most":          func(s *Settings) { s.MaxKL = math.Inf(1) },
		`metric is "diag", but must be one of diag_e`: func(s *Settings) { s.Metric = "diag" },
		"knots is 10, but may be at most 9":           func(s *Settings) { *s = s.With("knots", 10) },
		"knots cannot be many":                        func(s *Settings) { *s = s.With("knots", "many") },
		`way is "left", but must be one of up, down`:  func(s *Settings) { *s = s.With("way", "left") },
		"nots is not a setting":                       func(s *Settings) { *s = s.With("nots", 1) },
	} {
		s := Defaults()
		change(&s)
		if got := fmt.Sprint(s.Check(options)); !strings.HasPrefix(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestWithLeavesTheOriginalAlone(t *testing.T) {
	first := Defaults().With("knots", 1)
	second := first.With("knots", 2)
	if a, b := Get[int](first.Route, "knots"), Get[int](second.Route, "knots"); a != 1 || b != 2 {
		t.Errorf("got %d and %d, want 1 and 2", a, b)
	}
}

func TestTheRoutesOptionsStandBesideTheOthersInJSON(t *testing.T) {
	for want, s := range map[any]Settings{nil: Defaults(), 3.0: Defaults().With("knots", 3)} {
		var keys map[string]any
		text, err := json.Marshal(s)
		if err == nil {
			err = json.Unmarshal(text, &keys)
		}
		if err != nil || keys["knots"] != want || keys["max-kl"] != DefaultMaxKL {
			t.Errorf("got %s, %v", text, err)
		}
	}
}
