package structure

import (
	"os/exec"
	"strings"
	"testing"
)

// layers lists the directories of internal/ from the bottom up. A package may import those of its own
// directory and of the layers below, as docs/architecture.md shows.
var layers = [][]string{
	{"sys", "overlap", "match/linalg"},
	{"stan", "setting"},
	{"config", "analysis", "report", "unread"},
	{"codegen"},
	{"engine"},
	{"verify"},
	{"belief", "sample"},
	{"match", "numbering", "known"},
	{"route"},
	{"join", "reconstruct", "predict"},
	{"understand"},
	{"record"},
	{"pipeline"},
	{"route/routetest", "structure"},
}

const internal = "github.com/stanwvo/stanwvo/internal/"

// layerOf returns the place of a package among the layers, and the longest directory that names it.
func layerOf(path string) (layer int, dir string) {
	layer = -1
	for i, dirs := range layers {
		for _, d := range dirs {
			if strings.HasPrefix(path+"/", internal+d+"/") && len(d) > len(dir) {
				layer, dir = i, d
			}
		}
	}
	return layer, dir
}

func TestImportsRunOneWayAndOnlyTheListNamesARoute(t *testing.T) {
	out, err := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "../../...").Output()
	if err != nil {
		t.Fatal(err)
	}
	isRoute := func(path string) bool {
		name, ok := strings.CutPrefix(path, internal+"route/")
		return ok && name != "routes" && name != "routetest"
	}
	for line := range strings.Lines(string(out)) {
		paths := strings.Fields(line)
		layer, dir := layerOf(paths[0])
		if strings.HasPrefix(paths[0], internal) && layer < 0 {
			t.Errorf("%s is in no layer", paths[0])
		}
		for _, imported := range paths[1:] {
			if other, otherDir := layerOf(imported); layer >= 0 && other >= layer && otherDir != dir {
				t.Errorf("%s imports %s, which is not below it", paths[0], imported)
			}
			if isRoute(imported) && paths[0] != internal+"route/routes" && !strings.HasPrefix(imported, paths[0]+"/") {
				t.Errorf("%s imports the route %s", paths[0], imported)
			}
		}
	}
}
