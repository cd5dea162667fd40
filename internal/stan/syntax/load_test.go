package syntax

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// loadFiles writes files into a new working directory and loads the first argument.
func loadFiles(t *testing.T, main string, files map[string]string) (*File, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return Load(filepath.FromSlash(main))
}

func TestIncludes(t *testing.T) {
	f, err := loadFiles(t, "my dir/m.stan", map[string]string{
		"my dir/m.stan":          "data {\n  #include parts/data.stan\n#include \"a b.stan\" real e;\n}\n// #include no\n/*\n#include no */",
		"my dir/parts/data.stan": "real a[2];\r\n#include <near.stan>\r\n#include /far.stan\r\n",
		"my dir/parts/near.stan": "\n real b;",
		"my dir/near.stan":       "real shadowed;",
		"my dir/far.stan":        "real c;\n",
		"my dir/a b.stan":        "real d; # no newline",
	})
	if err != nil {
		t.Fatal(err)
	}
	want := []string{"parts/data.stan:1:6", "parts/near.stan:2:7", "far.stan:1:6", "a b.stan:1:6", "m.stan:3:26"}
	if len(f.Stmts(Data)) != len(want) {
		t.Fatalf("got\n%s", f.Src)
	}
	for i, s := range f.Stmts(Data) {
		at, place := s.(*Decl).Name.Start, filepath.FromSlash("my dir/"+want[i])
		if got := f.Place(at); got != place {
			t.Errorf("Place: got %s, want %s", got, place)
		}
		if got := f.PlaceOfLine(f.Line(at)); got != place[:strings.LastIndex(place, ":")] {
			t.Errorf("PlaceOfLine: got %s, want the line of %s", got, place)
		}
	}
	checkFile(t, f)
}

func TestLoadErrors(t *testing.T) {
	deep := map[string]string{"m.stan": "#include 0"}
	for i := range maxIncludeDepth + 1 {
		deep[fmt.Sprint(i)] = fmt.Sprint("#include ", i+1)
	}
	for want, files := range map[string]map[string]string{
		"m.stan: ": {},
		`m.stan:2:1: cannot find the included file "x"`:  {"m.stan": "\n#include x"},
		`m.stan:1:1: cannot find the included file "d"`:  {"m.stan": "#include d", "d/x": ""},
		`m.stan:1:1: cannot find the included file "<x"`: {"m.stan": "#include <x", "x": ""},
		"m.stan:1:1: #include names no file":             {"m.stan": "#include\nx", "x": ""},
		`b:1:2: "./m.stan" includes itself`:              {"m.stan": "#include b", "b": " #include ./m.stan"},
		`b:2:7: expected ";"`:                            {"m.stan": "data {\n#include b\n}", "b": "\nreal x\n"},
		"b:1:1: this comment is never closed":            {"m.stan": "#include b\n*/", "b": "/*"},
		"nested more than":                               deep,
		"more than 1000 includes":                        {"m.stan": strings.Repeat("#include b\n", maxIncludes+1), "b": ""},
		"m.stan:2:1: the program is larger":              {"m.stan": "#include b\n#include b", "b": strings.Repeat(" ", maxBytes/2)},
		"m.stan: the program is larger":                  {"m.stan": strings.Repeat(" ", maxBytes+1)},
	} {
		t.Run(want, func(t *testing.T) {
			_, err := loadFiles(t, "m.stan", files)
			checkError(t, err, want, "")
		})
	}
}

func TestEncodings(t *testing.T) {
	const want = "// é\nmodel {\n}\n"
	utf16 := []byte{0xff, 0xfe}
	for _, r := range want {
		utf16 = append(utf16, byte(r), 0)
	}
	for name, text := range map[string]string{
		"BOM":     "\ufeff" + want,
		"CRLF":    strings.ReplaceAll(want, "\n", "\r\n"),
		"CR":      strings.ReplaceAll(want, "\n", "\r"),
		"Latin-1": strings.ReplaceAll(want, "é", "\xe9"),
		"UTF-16":  string(utf16),
	} {
		t.Run(name, func(t *testing.T) {
			f, err := loadFiles(t, "m.stan", map[string]string{"m.stan": text})
			if err != nil {
				t.Fatal(err)
			}
			if f.Src != want {
				t.Errorf("got %q, want %q", f.Src, want)
			}
		})
	}
}
