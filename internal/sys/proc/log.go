package proc

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
)

const (
	logBytes   = 32 << 10 // kept of a log
	shownLines = 15       // shown of it in an error
	shownWidth = 400      // bytes shown of a line
)

// Log is a writer that keeps the end of a child's output. It is safe for concurrent use.
type Log struct {
	// Line, if set, is called with every line, or with the end of a very long one.
	Line func(string)

	mu      sync.Mutex
	text    []byte
	pending int // bytes at the end of text that are not yet a whole line
}

func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for part := range bytes.Lines(p) {
		l.text = append(l.text, part...)
		l.pending += len(part)
		if part[len(part)-1] == '\n' {
			if l.Line != nil {
				l.Line(strings.TrimRight(string(l.text[len(l.text)-l.pending:]), "\r\n"))
			}
			l.pending = 0
		}
	}
	if len(l.text) > 2*logBytes {
		l.text = append(l.text[:0], l.text[len(l.text)-logBytes:]...)
		l.pending = min(l.pending, logBytes)
	}
	return len(p), nil
}

// String returns what is kept of the output.
func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.ReplaceAll(string(l.text), "\r\n", "\n")
}

// Describe words the failure of a command: the cause, the command line and the end of its log.
func Describe(cause error, argv []string, log string) string {
	words := slices.Clone(argv)
	for i, word := range words {
		if strings.ContainsAny(word, " \t\n\"'") {
			words[i] = strconv.Quote(word)
		}
	}
	var b strings.Builder
	fmt.Fprintf(&b, "%v\n  command: %s", cause, strings.Join(words, " "))
	lines := slices.DeleteFunc(strings.Split(log, "\n"), func(s string) bool { return strings.TrimSpace(s) == "" })
	if len(lines) > 0 {
		b.WriteString("\n  end of its log:")
	}
	for _, line := range lines[max(0, len(lines)-shownLines):] {
		if len(line) > shownWidth {
			line = strings.ToValidUTF8(line[:shownWidth], "") + "..."
		}
		b.WriteString("\n    " + line)
	}
	return b.String()
}

// Environ returns this process's environment without the entries that have one of the prefixes.
func Environ(without ...string) []string {
	return slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return slices.ContainsFunc(without, func(prefix string) bool { return strings.HasPrefix(entry, prefix) })
	})
}
