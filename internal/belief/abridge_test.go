package belief

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func vector(name string, n int) (elements []Marginal) {
	for i := range n {
		elements = append(elements, Marginal{Name: fmt.Sprintf("%s[%d]", name, i+1)})
	}
	return elements
}

func TestAbridgePutsScalarsFirstAndCutsTheLongest(t *testing.T) {
	variables := Variables(slices.Concat(vector("a", 85), []Marginal{{Name: "mu"}}, vector("b", 2), vector("c", 10), []Marginal{{Name: "tau"}}))
	for lines, want := range map[int]string{ // by hand: the elements shown, and those left out
		99: "mu 1+0, tau 1+0, a 85+0, b 2+0, c 10+0 []",
		98: "mu 1+0, tau 1+0, a 83+2, b 2+0, c 10+0 []",
		12: "mu 1+0, tau 1+0, a 3+82, b 2+0, c 3+7 []",
		5:  "mu 1+0, tau 1+0, a 0+85, b 0+2, c 0+10 []",
		4:  "mu 1+0, tau 1+0, a 0+85 [b c]",
		1:  " [mu tau a b c]",
	} {
		shown, others := Abridge(variables, lines)
		var parts []string
		for _, v := range shown {
			parts = append(parts, fmt.Sprintf("%s %d+%d", v.Name, len(v.Elements), v.Omitted))
		}
		if got := fmt.Sprint(strings.Join(parts, ", "), " ", others); got != want {
			t.Errorf("in %d lines: %s, want %s", lines, got, want)
		}
	}
}

func TestAbridgeHistoryPrefersWhatMatters(t *testing.T) {
	history := make([]Step, 200)
	history[40].Forced, history[76].Disagreed = true, true
	for lines, want := range map[int][]int{1: {199}, 3: {0, 199}, 5: {0, 40, 199}, 9: {0, 40, 76, 197, 198, 199}} {
		if got := AbridgeHistory(history, lines); !slices.Equal(got, want) {
			t.Errorf("in %d lines: %v, want %v", lines, got, want)
		}
	}
}

func TestAnAbridgedHistoryFillsItsLines(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		history, lines := make([]Step, 1+random.IntN(30)), 2+random.IntN(20)
		for i := range history {
			history[i] = Step{Forced: random.IntN(8) == 0, Drifted: random.IntN(8) == 0}
		}
		shown, used, next := AbridgeHistory(history, lines), 0, 0
		for _, i := range shown {
			used, next = used+1+min(1, i-next), i+1
		}
		if next != len(history) || used != min(lines, len(history)) {
			t.Fatalf("of %d steps, %v take %d lines of %d", len(history), shown, used, lines)
		}
	}
}
