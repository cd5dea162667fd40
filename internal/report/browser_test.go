package report

import (
	"context"
	"encoding/json"
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// rendering is what testdata/measure.html finds at one width.
type rendering struct {
	Width, Height int // the height is with the long tables closed
	Overflow      int
	Plots         int      // of a readable size, with something drawn
	Clipped       []string // labels that run off their plot
	Active        []string // elements that could run or load something
	Requests      []string
	Text          string
}

func findChromium(t *testing.T) string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("CI") != "" {
		t.Fatal("chromium is not on PATH")
	}
	t.Skip("chromium is not on PATH")
	return ""
}

// browse opens a report in headless Chromium, at the width of a phone and of a desktop.
func browse(t *testing.T, chromium, report string) []rendering {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/":
			http.ServeFile(w, r, "testdata/measure.html")
		case "/report":
			w.Header().Set("Content-Type", "text/html")
			_, _ = io.WriteString(w, report)
		default:
			t.Errorf("the page requested %s", r.URL)
		}
	}))
	defer server.Close()

	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--user-data-dir=" + t.TempDir(),
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // it will not start as root otherwise
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	var log strings.Builder
	cmd := exec.CommandContext(ctx, chromium, append(args, "--dump-dom", server.URL)...)
	cmd.Stderr = &log
	dom, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, &log)
	}
	_, result, _ := strings.Cut(string(dom), `<pre id="result">`)
	result, _, _ = strings.Cut(result, "</pre>")
	var views []rendering
	if err := json.Unmarshal([]byte(html.UnescapeString(result)), &views); err != nil || len(views) != 2 {
		t.Fatalf("no measurements: %v\n%s", err, &log)
	}
	return views
}

func TestInABrowser(t *testing.T) {
	chromium := findChromium(t)
	for _, c := range []struct {
		name  string
		page  *subject
		plots int // marginals + pairs + weights and curve + history
		text  string
		times int
	}{
		{"5 parameters", typical(5, 1000, 10), 5 + 6 + 2 + 5, "stanwvo keeps 24 virtual rows", 1},
		{"500 parameters", typical(500, 200, 200), 6 + 6 + 2 + 6, "beta[", 15 + 2*500 + 6 + 6 + 2*6 + 6},
		// Hostile text is in every field that users fill, and some are shown more than once.
		{"awkward", awkward(), 9 + 6 + 2 + 2, hostile, 30},
	} {
		t.Run(c.name, func(t *testing.T) {
			report := write(t, c.page)
			if strings.Contains(report, "url(") || strings.Contains(report, "@import") {
				t.Error("a style refers to a resource")
			}
			for _, view := range browse(t, chromium, report) {
				if view.Plots != c.plots {
					t.Errorf("at %d px: %d plots are drawn, want %d", view.Width, view.Plots, c.plots)
				}
				if view.Overflow > 0 || len(view.Clipped) > 0 {
					t.Errorf("at %d px: %d px too wide, with labels %q cut off", view.Width, view.Overflow, view.Clipped)
				}
				if view.Height > 12000 {
					t.Errorf("at %d px: the page is %d px long", view.Width, view.Height)
				}
				if len(view.Active)+len(view.Requests) > 0 {
					t.Errorf("the page has %q and requested %q", view.Active, view.Requests)
				}
				if n := strings.Count(view.Text, c.text); n < c.times {
					t.Errorf("%q is shown %d times, want at least %d", c.text, n, c.times)
				}
			}
		})
	}
}
