package e2e

import (
	"cmp"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

var (
	fenced   = regexp.MustCompile("(?ms)^```(sh|text)\n(.*?)\n```$")
	exitCode = regexp.MustCompile(`# exits with \d$`)
	numeral  = regexp.MustCompile(`-?\d[\d,.]*(e[-+]\d+)?`)
	linkedTo = regexp.MustCompile(`\]\(([^):#]+)(#[^)]*)?\)`)
)

// outline is text without its numbers and its spacing, which differ between engines.
func outline(text string) string {
	return strings.Join(strings.Fields(numeral.ReplaceAllString(text, "#")), " ")
}

// TestTheManualsCommands runs each line of a page's sh blocks, and looks for each line of a text
// block in what the block before it printed.
func TestTheManualsCommands(t *testing.T) {
	t.Parallel()
	for _, page := range []string{"README.md", "docs/tutorial.md"} {
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			w := newWorkspace(t)
			w.copy(repo("examples"), "examples")
			w.copy(repo("testdata/data"), "testdata/data")
			var printed string
			for _, block := range fenced.FindAllStringSubmatch(w.read(repo(page)), -1) {
				if block[1] == "sh" {
					printed = ""
				}
				for line := range strings.SplitSeq(block[2], "\n") {
					if block[1] == "sh" {
						printed += w.follow(line)
					} else {
						w.contains(outline(printed), outline(line))
					}
				}
			}
			if reports, _ := filepath.Glob(w.path("*.wvo/report.html")); reports == nil {
				t.Error("the page's commands wrote no report.html")
			}
		})
	}
}

// follow runs a line of the manual, and returns what it printed. Those that build or test the
// repository are only rehearsed, with -n, since this test is a part of them.
func (w *workspace) follow(line string) string {
	w.t.Helper()
	for _, tool := range []string{"make", "go install"} {
		if rest, ok := strings.CutPrefix(line, tool+" "); ok {
			rehearsal := &workspace{t: w.t, dir: repo(".")}
			rehearsal.expect(0, "sh", "-c", tool+" -n "+rest)
			return ""
		}
	}
	if dir, ok := strings.CutPrefix(line, "pip install "); ok { // python/tests installs it, and runs the example
		w.contains(w.read(repo(dir+"/pyproject.toml")), `name = "stanwvo"`)
		return ""
	}
	code, _ := strconv.Atoi(cmp.Or(strings.TrimPrefix(exitCode.FindString(line), "# exits with "), "0"))
	r := w.expect(code, "sh", "-c", line)
	return r.stdout + r.stderr
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	w := &workspace{t: t, dir: repo(".")}
	pages, err := filepath.Glob(repo("docs/*.md"))
	w.must(err)
	for _, page := range pages {
		w.contains(w.read("README.md"), "(docs/"+filepath.Base(page)+")")
	}
	for _, page := range append(pages, repo("README.md")) {
		for _, link := range linkedTo.FindAllStringSubmatch(w.read(page), -1) {
			if !w.exists(filepath.Join(filepath.Dir(page), link[1])) {
				t.Errorf("%s links to %s, which does not exist", page, link[1])
			}
		}
	}
}
