package usertext

import (
	"slices"
	"testing"

	"gopkg.in/yaml.v3"
)

func TestClean(t *testing.T) {
	for text, want := range map[string]string{
		" Old\u00a0Town\t": "Old Town", "Zu\u0308rich": "Zürich", "Z\xfcrich": "Z\ufffdrich", "two\r\nlines": "two lines",
	} {
		if got := Clean([]byte(text)); got != want {
			t.Errorf("Clean(%q) = %q; want %q", text, got, want)
		}
	}
}

func TestSpellings(t *testing.T) {
	for _, c := range []struct {
		a, b                    string
		oneName, oneLabel, typo bool
	}{
		{"Visit Date", "visit_date", true, false, false},
		{"OLD  TOWN", "Old Town", true, true, false},
		{"Ｎorth.", "north\u200b", true, true, false},
		{"\x1b[31mA\x1b[0m", "A", false, true, false},
		{"A+", "A-", true, false, false},
		{"+", "-", false, false, false},
		{"dsoe", "dose", false, false, true},
		{"Doses", "dose", false, false, true},
		{"dose2", "dose", false, false, true},
		{"prior_sacel", "prior_scale", false, false, true},
		{"date", "dose", false, false, false},
		{"nu", "mu", false, false, false},
		{"sigma1", "sigma2", false, false, false},
		{"prior_mu", "prior_sd", false, false, false},
	} {
		name, label, typo := Fold(c.a) == Fold(c.b), FoldLabel(c.a) == FoldLabel(c.b), IsTypo(c.a, c.b)
		if name != c.oneName || label != c.oneLabel || typo != c.typo {
			t.Errorf("%q and %q: one name %v, one label %v, a typo %v", c.a, c.b, name, label, typo)
		}
	}
}

func TestLabelsStayText(t *testing.T) {
	for _, c := range []struct{ text, printed, cell string }{
		{"Zürich 斗", "Zürich 斗", "Zürich 斗"},
		{"\x1b[31mred\n", `\x1b[31mred\n`, `\x1b[31mred\n`},
		{"a\u202eb\u009b\xff", `a\u202eb\u009b\xff`, `a\u202eb\u009b\xff`},
		{`C:\new "a\"`, `C:\new "a\"`, `C:\new "a\"`},
		{"=1+1", "=1+1", "'=1+1"},
		{" @SUM(A1)", " @SUM(A1)", "' @SUM(A1)"},
		{"-2+3", "-2+3", "'-2+3"},
		{"-2.5", "-2.5", "-2.5"},
	} {
		if printed, cell := Printable(c.text), Cell(c.text); printed != c.printed || cell != c.cell {
			t.Errorf("%q is printed as %q, and as the cell %q", c.text, printed, cell)
		}
	}
}

func TestConfigLineReadsBack(t *testing.T) {
	want := []string{"Age", "Visit Date", "a, b", "x[1]", `say "no"`, "#", "null", "1.50", "yes", "it's: so", "\x1b[0m", "é👨\u200d💻"}
	var got struct{ Columns map[string][]string }
	line := ConfigLine("columns", "X", want)
	if err := yaml.Unmarshal([]byte(line), &got); err != nil || !slices.Equal(got.Columns["X"], want) || Printable(line) != line {
		t.Errorf("%s reads back as %q, %v", line, got.Columns["X"], err)
	}
}
