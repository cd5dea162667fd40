package standata

import (
	"strconv"

	"github.com/stanwvo/stanwvo/internal/stan/usertext"
)

// dimnames reads list(NULL, c("a", "b")), and returns the names by axis.
func (r *dumpReader) dimnames() (map[int][]string, error) {
	names := map[int][]string{}
	ahead := *r
	if string(ahead.word()) == "list" && ahead.accept('(') {
		for axis, more := 0, true; more; axis++ {
			ahead.assignee()
			var err error
			if names[axis], err = ahead.strings(); err != nil {
				return nil, err
			}
			more = ahead.accept(',')
		}
	}
	return names, r.skipArgument()
}

// strings consumes an argument, and returns its strings if it is "a" or c("a", "b").
func (r *dumpReader) strings() (list []string, err error) {
	ahead := r.scanner
	if !isQuote(ahead.peek()) && (string(ahead.word()) != "c" || !ahead.accept('(')) {
		return nil, r.skipArgument()
	}
	for more := true; more; more = !isQuote(r.peek()) && ahead.accept(',') {
		ahead.assignee()
		text, _, err := ahead.token()
		if err != nil {
			return nil, err
		}
		list = append(list, rString(string(text)))
	}
	return list, r.skipArgument()
}

// rString returns the text that the inside of an R string stands for.
func rString(inside string) string {
	if text, err := strconv.Unquote(`"` + inside + `"`); err == nil {
		inside = text
	}
	return usertext.Clean([]byte(inside))
}
