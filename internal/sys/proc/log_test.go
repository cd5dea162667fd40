package proc

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestLogSplitsLinesAndKeepsTheEnd(t *testing.T) {
	var lines []string
	log := Log{Line: func(line string) { lines = append(lines, line) }}
	for _, part := range []string{"a", "b\r\nc\n", "\nd"} {
		_, _ = log.Write([]byte(part))
	}
	if !slices.Equal(lines, []string{"ab", "c", ""}) || log.String() != "ab\nc\n\nd" {
		t.Errorf("lines %q of %q", lines, log.String())
	}
	_, _ = log.Write([]byte(strings.Repeat("x", 5*logBytes)))
	_, _ = log.Write([]byte("y\nend\n"))
	if text := log.String(); len(text) > 2*logBytes || !strings.HasSuffix(text, "xy\nend\n") || lines[len(lines)-1] != "end" {
		t.Errorf("kept %d bytes in %d lines", len(text), len(lines))
	}
}

func TestDescribe(t *testing.T) {
	log, want := "", "exit status 2\n  command: model \"my data.json\"\n  end of its log:"
	for i := range 100 {
		if log += fmt.Sprintln("line", i, "\n "); i >= 100-shownLines {
			want += fmt.Sprintf("\n    line %d ", i)
		}
	}
	if got := Describe(errors.New("exit status 2"), []string{"model", "my data.json"}, log); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
