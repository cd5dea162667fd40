package structure

import (
	"go/types"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
)

const module = "github.com/stanwvo/stanwvo/"

// testdata/api.txt lists what other people's programs may use. Add a line to it for each new name,
// and never change or remove one.
func TestExportedNamesStayAsReleased(t *testing.T) {
	text, err := os.ReadFile("testdata/api.txt")
	if err != nil {
		t.Fatal(err)
	}
	promised, found := strings.Split(strings.TrimSpace(string(text)), "\n"), exported(t)
	for _, line := range promised {
		if !slices.Contains(found, line) {
			t.Errorf("removed or changed: %s", line)
		}
	}
	for _, line := range found {
		if !slices.Contains(promised, line) {
			t.Errorf("not in testdata/api.txt: %s", line)
		}
	}
}

// exported describes each exported name, field and method of the importable packages on a line.
func exported(t *testing.T) (lines []string) {
	var public []string
	for _, pkg := range load(t, packages.NeedName, module+"...") {
		if pkg.Name != "main" && !strings.Contains(pkg.PkgPath, "/internal/") {
			public = append(public, pkg.PkgPath)
		}
	}
	for _, pkg := range load(t, packages.NeedName|packages.NeedTypes, public...) {
		for _, name := range pkg.Types.Scope().Names() {
			if object := pkg.Types.Scope().Lookup(name); object.Exported() {
				lines = append(lines, describe(object)...)
			}
		}
	}
	return lines
}

func load(t *testing.T, mode packages.LoadMode, patterns ...string) []*packages.Package {
	t.Helper()
	pkgs, err := packages.Load(&packages.Config{Mode: mode, Context: t.Context()}, patterns...)
	if err != nil || packages.PrintErrors(pkgs) > 0 || len(pkgs) == 0 {
		t.Fatalf("cannot load %v: %v", patterns, err)
	}
	return pkgs
}

func describe(object types.Object) (lines []string) {
	short := (*types.Package).Name
	switch object := object.(type) {
	case *types.Const:
		return []string{types.ObjectString(object, short) + " = " + object.Val().String()}
	case *types.TypeName:
		name := types.TypeString(object.Type(), short)
		if fields, ok := object.Type().Underlying().(*types.Struct); ok {
			lines = append(lines, "type "+name+" struct")
			for field := range fields.Fields() {
				if field.Exported() {
					lines = append(lines, "field "+name+"."+field.Name()+" "+types.TypeString(field.Type(), short))
				}
			}
		} else {
			lines = append(lines, types.ObjectString(object, short))
		}
		for method := range types.NewMethodSet(types.NewPointer(object.Type())).Methods() {
			if method.Obj().Exported() {
				lines = append(lines, types.ObjectString(method.Obj(), short))
			}
		}
		return lines
	}
	return []string{types.ObjectString(object, short)}
}
