package cmdstan

import (
	"regexp"
	"slices"
	"strings"
)

var (
	// stancError starts stanc's account of an error, which warnings may precede.
	stancError = regexp.MustCompile(`(?m)^\s*(?:Syntax|Semantic) error`)

	// thrown matches the last words of a model that stops over its data or a point.
	thrown = regexp.MustCompile(`^Exception: |\(in '[^']*', line \d+|^Error transforming variable|^Mismatch between model|` +
		`^mismatch in |^variable does not exist|^int variable contained`)
)

// initFailure starts the rejection of a chain that finds no point to start from.
const initFailure = "initialization failed"

func stancRejection(log string) string {
	if at := stancError.FindStringIndex(log); at != nil {
		log = log[at[0]:]
	}
	return strings.TrimSpace(log)
}

// modelRejection returns why a model refused to run, or "" if the log shows some other failure.
func modelRejection(log string) string {
	var lines []string
	for line := range strings.Lines(log) {
		if line = strings.TrimSpace(line); line != "" {
			lines = append(lines, line)
		}
	}
	if len(lines) == 0 {
		return ""
	}
	switch last := lines[len(lines)-1]; {
	case strings.HasPrefix(last, "Initialization failed"):
		return initFailure + lastRefusal(lines)
	case thrown.MatchString(last):
		return last
	}
	return ""
}

// lastRefusal returns a colon and the reason for which Stan refused its last initial value.
func lastRefusal(lines []string) string {
	for i, line := range slices.Backward(lines) {
		if line != "Rejecting initial value:" || i+2 >= len(lines) {
			continue
		}
		if strings.HasPrefix(lines[i+1], "Error evaluating") {
			return ": " + lines[i+2]
		}
		return ": " + lines[i+1]
	}
	return ""
}
