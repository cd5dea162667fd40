package delimited

import (
	"errors"
	"fmt"
	"testing"
)

func TestSniff(t *testing.T) {
	for text, want := range map[string]string{ // the separator and the mark, the names, the header's line
		"a,b\n1,2\n":                      `",." ["a" "b"] 1`,
		"a;b\n1,5;2,5\n":                  `";," ["a" "b"] 1`,
		"a;b\n1.5;2\n":                    `";." ["a" "b"] 1`,
		"a\tb\n1,5\t2\n":                  `"\t," ["a" "b"] 1`,
		"a|b\n1|2\n":                      `"|." ["a" "b"] 1`,
		"a   b\n1 2\n":                    `" ." ["a" "b"] 1`,
		"my a,my b\n1, 2\n":               `",." ["my a" "my b"] 1`,
		"a\n1,5\n":                        `";," ["a"] 1`,
		"# c\nTitle\n\na,b\n1,2\n":        `",." ["a" "b"] 4`,
		"Year,2024,,,\na,b,c,d,e\n1,2\n":  `",." ["a" "b" "c" "d" "e"] 2`,
		"a,b\n(1),(2)\n3,4\n":             `",." ["a" "b"] 1`,
		"#,a\n1,2\n":                      `",." ["#" "a"] 1`,
		"a,b\n\"r\",1,2\n":                `",." ["" "a" "b"] 1`,
		"a\tb\n1\t5\t6\n2\t7\t8\n":        `"\t." ["" "a" "b"] 1`,
		"Title\na,b\nx,yes\ny,NA\nz,no\n": `",." ["a" "b"] 2`,
		",a,b\nr,x,yes\ns,y,no\n":         `",." ["" "a" "b"] 1`,
		"a[1,1],a[2,1]\n1,2\n":            `",." ["a[1,1]" "a[2,1]"] 1`,
	} {
		l, err := Sniff([]byte(text))
		if got := fmt.Sprintf("%q %q %d", []byte{l.Sep, l.Mark}, l.Names, l.Line); err != nil || got != want {
			t.Errorf("Sniff(%q) = %s, %v; want %s", text, got, err, want)
		}
	}
	if _, err := Sniff([]byte("# c\n,,\n")); !errors.Is(err, ErrEmpty) {
		t.Errorf("without a header, the error is %v", err)
	}
}

func TestSplit(t *testing.T) {
	cells, rest, err := Split(nil, []byte(" a ,\"b,\n\"\"c\",,5\" d\r\nnext"), ',')
	if got, want := fmt.Sprintf("%q %s", cells, rest), `["a" "b,\n\"c" "" "5\" d"] next`; err != nil || got != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
	if _, _, err := Split(nil, []byte(`a,"b`), ','); !errors.Is(err, ErrQuote) {
		t.Errorf("with an open quotation, the error is %v", err)
	}
}
