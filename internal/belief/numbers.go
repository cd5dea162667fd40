package belief

import (
	"fmt"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

// Numbers is some ascending numbers. In YAML a run of them is written by its ends, as in [2, 5, 251-5250], since
// thousands of real rows may wait in a belief.
type Numbers []int

// MarshalYAML implements yaml.Marshaler.
func (n Numbers) MarshalYAML() (any, error) {
	items := []any{}
	for len(n) > 0 {
		run := 1
		for run < len(n) && n[run] == n[0]+run {
			run++
		}
		if run == 1 {
			items = append(items, n[0])
		} else {
			items = append(items, fmt.Sprintf("%d-%d", n[0], n[run-1]))
		}
		n = n[run:]
	}
	return items, nil
}

// UnmarshalYAML implements yaml.Unmarshaler.
func (n *Numbers) UnmarshalYAML(node *yaml.Node) error {
	const most = 1 << 25 // more rows than a belief can hold
	var items []string
	if err := node.Decode(&items); err != nil {
		return err
	}
	*n = Numbers{}
	for _, item := range items {
		from, to, isRun := strings.Cut(item, "-")
		if !isRun {
			to = from
		}
		first, badFirst := strconv.Atoi(from)
		last, badLast := strconv.Atoi(to)
		if badFirst != nil || badLast != nil || last < first || last-first >= most-len(*n) {
			return fmt.Errorf("line %d: %q is not a number, or a run of them such as 3-7", node.Line, item)
		}
		for i := range last - first + 1 {
			*n = append(*n, first+i)
		}
	}
	return nil
}
