package engine

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Error gives the place and Stan's words, as in "model.stan:12: ...".
func (e *ProgramError) Error() string {
	if e.Line > 0 {
		return fmt.Sprintf("%s:%d: %s", e.Name, e.Line, e.Message)
	}
	return e.Name + ": " + e.Message
}

// Stan's wording changes between releases. A message that these patterns miss is passed on whole.
var (
	// place matches "in 'x.stan', line 3, column 2 to column 9", with or without parentheses.
	place = regexp.MustCompile(`(?:\s*\(?in '[^\n]*?',|,? at) line (\d+)(?:, column \d+)?(?: to (?:line \d+, )?column \d+)?\)?`)

	anyLine   = regexp.MustCompile(`\bline (\d+)`)
	quotation = regexp.MustCompile(`(?ms)^\s*-{10,}\s*$.*?^\s*-{10,}\s*$`)
	lineEnds  = regexp.MustCompile(`[ \r\n]*\n`) // with trailing spaces, and any blank lines after them
	noise     = regexp.MustCompile(`Exception: |stanwvo_model(?:_namespace)?(?:::\w+)?: |stanli(?: \w+){0,2}: |^chain \d+: `)
)

// programError tidies Stan's account of why it rejected the named program or its data.
func programError(name, message string) *ProgramError {
	e := &ProgramError{Name: name}
	message = quotation.ReplaceAllString(message, "")
	for _, pattern := range []*regexp.Regexp{place, anyLine} {
		if m := pattern.FindStringSubmatch(message); m != nil {
			e.Line, _ = strconv.Atoi(m[1])
			break
		}
	}
	message = noise.ReplaceAllString(place.ReplaceAllString(message, ""), "")
	e.Message = strings.TrimSpace(strings.Replace(lineEnds.ReplaceAllString(message, "\n"), "error:\n", "error: ", 1))
	return e
}

func noParameters(name string) error {
	return problem.Hint(&ProgramError{Name: name, Message: "the program has no parameters"},
		"without parameters there is no posterior to keep")
}
