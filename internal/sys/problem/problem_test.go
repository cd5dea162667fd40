package problem

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
)

func TestAHintTravelsBesideItsError(t *testing.T) {
	inner := Hint(io.EOF, "give %d rows", 3)
	wrapped := fmt.Errorf("d.csv: %w", inner)
	if wrapped.Error() != "d.csv: EOF" || HintOf(wrapped) != "give 3 rows" || !errors.Is(wrapped, io.EOF) {
		t.Errorf("got %q with the hint %q", wrapped, HintOf(wrapped))
	}
	if got := HintOf(Hint(wrapped, "outer")); got != "outer" {
		t.Errorf("the outer hint should win, got %q", got)
	}
	if got := HintOf(io.EOF); got != "" {
		t.Errorf("a plain error has the hint %q", got)
	}
}

func TestNoErrorStaysNone(t *testing.T) {
	if err := errors.Join(Hint(nil, "unused"), Ours(nil), Catch(func() error { return nil })); err != nil {
		t.Error(err)
	}
}

func TestCatchBlamesUsForAPanicAlone(t *testing.T) {
	if err := Catch(func() error { return io.EOF }); err != io.EOF {
		t.Errorf("an error came back as %v", err)
	}
	err := Catch(func() error { panic("out of range") })
	for _, want := range []string{"a fault in stanwvo", "out of range", "problem_test.go"} {
		if !strings.Contains(fmt.Sprint(err), want) || HintOf(err) == "" {
			t.Errorf("want %q and a hint in %v", want, err)
		}
	}
}
