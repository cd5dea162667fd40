package programs

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/route"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
)

// The analysis runs before Stan's compiler has checked names and types, so it must not panic on
// any program that parses.
func analyse(source string) {
	file, err := syntax.Parse("fuzz.stan", source)
	if err != nil {
		return
	}
	prog, err := flow.Restate(file)
	if err != nil {
		return
	}
	for _, attempt := range routes.Admit(route.Request{Program: prog, Settings: routes.Defaults()}) {
		if attempt.Refusal == nil {
			_, _ = attempt.Route.Rewrite(prog, attempt.Reading)
		}
	}
}

// FuzzAnalysis makes the mistakes that people make: it puts one token of a program in another's
// place, or leaves out a run of them.
func FuzzAnalysis(f *testing.F) {
	paths, err := filepath.Glob(filepath.Join("testdata", "*", "*.stan"))
	if err != nil {
		f.Fatal(err)
	}
	var programs [][]string
	for _, path := range paths {
		source, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		if file, err := syntax.Parse(path, string(source)); err == nil {
			programs = append(programs, file.Tokens())
			f.Add(uint(len(programs)), uint(7*len(programs)), uint(13*len(programs)), uint8(0))
		}
	}
	f.Fuzz(func(_ *testing.T, program, at, from uint, cut uint8) {
		tokens := programs[program%uint(len(programs))]
		i, n := int(at%uint(len(tokens))), int(cut%8)
		changed := slices.Concat(tokens[:i], tokens[min(i+max(n, 1), len(tokens)):])
		if n == 0 {
			changed = slices.Insert(changed, i, tokens[from%uint(len(tokens))])
		}
		analyse(strings.Join(changed, " "))
	})
}
