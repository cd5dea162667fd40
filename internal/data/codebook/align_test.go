package codebook

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

func sites(stated bool, names ...string) Codebook {
	return Codebook{Labels: []Labels{{Size: "J", Of: []string{"site"}, Names: names, Stated: stated}}}
}

func droppedSites(names ...string) Codebook {
	l, _ := Labels{Size: "J", Of: []string{"site"}, Names: names, Dropped: true}.Remember(names)
	return Codebook{Labels: []Labels{l}}
}

func TestAlign(t *testing.T) {
	columns := func(names ...string) Codebook { return Codebook{Columns: map[string][]string{"X": names}} }
	dated := func(origin string) Codebook { return Codebook{Dates: map[string]Order{"day": Unknown}, Origin: origin} }
	for _, c := range []struct {
		name      string
		codebooks []Codebook
		want      string // the labels and the moves of each belief; or a part of the error
	}{
		{"the same", []Codebook{sites(false, "a", "b"), sites(false, "a")}, "[a b] [] []"},
		{"other orders", []Codebook{sites(false, "b", "c"), sites(false, "c", "a", "b"), sites(false, "d", "a")}, "[b c a d] [] [1 2 0] [3 2]"},
		{"stated levels win", []Codebook{sites(false, "a", "b"), sites(true, "c", "b", "a")}, "[c b a] [2 1] []"},
		{"longer levels win", []Codebook{sites(true, "c"), sites(true, "c", "b")}, "[c b] [] []"},
		{"other levels", []Codebook{sites(true, "a", "b"), sites(true, "b", "a")}, "are a, b in one, but b, a in the other"},
		{"not a level", []Codebook{sites(true, "a"), sites(false, "b")}, `"b", which is not among its levels`},
		{"two spellings", []Codebook{sites(false, "North"), sites(false, "north")}, `A and B: site has both "North" and "north"`},
		{"numbers", []Codebook{{}, sites(false, "a")}, "labels in only one of A and B"},
		{"dropped", []Codebook{droppedSites("a", "b"), droppedSites("B", "c")}, "[] [] []"},
		{"columns reordered", []Codebook{columns("Age", "Dose"), columns("dose", "age")}, "different orders"},
		{"columns reordered in R", []Codebook{columns("Age", "Dose"), {Axes: []Axis{{"X", 2, []string{"Dose", "Age"}}}}}, "different orders"},
		{"columns renamed", []Codebook{columns("Age", "Dose"), columns("Alter", "Dose")}, "--answer columns:X=same"},
		{"columns without names", []Codebook{{}, columns("Age", "Dose")}, "X is without names in A, but Age, Dose in B"},
		{"columns without names later", []Codebook{columns("Age", "Dose"), {}}, "--answer columns:X=same"},
		{"one column named", []Codebook{{}, columns("Age")}, "[] []"},
		{"a slip", []Codebook{sites(false, "North"), sites(false, "Norht")}, "--answer label:Norht=same"},
		{"a slip that is answered", []Codebook{sites(false, "East", "West"), sites(false, "Wets")}, "[East West] [] [1]"},
		{"two groups for one", []Codebook{sites(false, "West"), sites(false, "West", "Wets")}, "would become one"},
		{"origins", []Codebook{dated("2025-01-01"), dated("2025-02-01")}, "since 2025-01-01 in A, but since 2025-02-01 in B\nfit the others with --like A"},
		{"dates and numbers", []Codebook{dated("2025-01-01"), {}}, "dates for only one"},
	} {
		before := fmt.Sprint(c.codebooks)
		a, err := Align(c.codebooks, []string{"A", "B", "C"}, map[string]string{"label:Wets": "same"})
		var parts []any
		for _, l := range a.Codebook.Labels {
			parts = append(parts, l.Names)
		}
		for _, moves := range a.Moves {
			parts = append(parts, append(moves, Move{})[0].To)
		}
		got := fmt.Sprint(parts...)
		if err != nil {
			got = err.Error() + "\n" + problem.HintOf(err)
		}
		if !strings.Contains(got, c.want) || fmt.Sprint(c.codebooks) != before {
			t.Errorf("%s: got %s; want %s, and no change to the codings", c.name, got, c.want)
		}
	}
}

func TestStoredAndDescribed(t *testing.T) {
	c := sites(false, "yes", "1.0", "~", "a: [b", "\x1b[0m")
	c.Columns, c.YesNo = map[string][]string{"X": {"Age", "Smoker"}}, []string{Field("X", 1)}
	c.Dates, c.Origin = map[string]Order{"day": DayFirst}, "2025-01-01"
	var again Codebook
	text, err := yaml.Marshal(c)
	if err == nil {
		err = yaml.Unmarshal(text, &again)
	}
	if err != nil || again.Check() != nil || !reflect.DeepEqual(c, again) {
		t.Errorf("%s reads back as %+v, %v", text, again, err)
	}
	const want = `the table's columns fill X from Age, Smoker
the labels of site are numbered yes = 1, 1.0 = 2, ~ = 3, a: [b = 4, \x1b[0m = 5
in Smoker, yes or true is 1, and no or false is 0
the dates of day, written with the day first, are days since 2025-01-01, the earliest in the first batch`
	if got := strings.Join(c.Describe(), "\n"); got != want || c.Since(again) != nil {
		t.Errorf("got\n%s\nand, since itself, %q", got, c.Since(again))
	}
}

func TestCheckRefusesEdits(t *testing.T) {
	for _, c := range []Codebook{
		sites(false, "a", "a"), {Labels: []Labels{{Size: "J"}}}, {Origin: "soon"}, {Columns: map[string][]string{"X": nil}},
		{Dates: map[string]Order{"day": DayFirst}}, {Dates: map[string]Order{"day": "any"}, Origin: "2025-01-01"},
	} {
		if c.Check() == nil {
			t.Errorf("%+v passes", c)
		}
	}
}
