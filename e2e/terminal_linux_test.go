package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// onTerminal runs stanwvo with a terminal for its output, and returns all that it printed.
func (w *workspace) onTerminal(args ...string) string {
	w.t.Helper()
	return w.onScreen(0, 0, args...)
}

// onScreen is onTerminal for a terminal that tells its size.
func (w *workspace) onScreen(width, height int, args ...string) string {
	w.t.Helper()
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	w.must(err)
	defer screen.Close()
	w.must(unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0))
	w.must(unix.IoctlSetWinsize(int(screen.Fd()), unix.TIOCSWINSZ, &unix.Winsize{Col: uint16(width), Row: uint16(height)}))
	n, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	w.must(err)
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", n), os.O_RDWR|unix.O_NOCTTY, 0)
	w.must(err)

	cmd := w.command("stanwvo", args...)
	cmd.Stdout, cmd.Stderr = terminal, terminal
	w.must(cmd.Start())
	terminal.Close()
	text, _ := io.ReadAll(screen) // it ends with an error, once the command has closed the terminal
	_ = cmd.Wait()
	return string(text)
}

func TestATerminalGetsBarsAndColour(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.env = append(w.env, "TERM=xterm")
	fit := brief("fit", lineProgram, w.write("first.json", lineData()), "--compress", "always")
	w.contains(w.onTerminal(fit...), "\rsampling ", "% |", "\rwrote ")
	if text := w.onTerminal(append(fit, "--quiet")...); text != "" {
		t.Errorf("--quiet printed %q", text)
	}
	if r := w.stanwvo(fit...); strings.ContainsAny(r.stdout+r.stderr, "\r\x1b") {
		t.Errorf("a pipe got %q", r.stdout+r.stderr)
	}

	w.contains(w.onTerminal("show", "nothing"), "\x1b[1;31mstanwvo\x1b[0m: ")
	w.env = append(w.env, "NO_COLOR=1")
	if text := w.onTerminal("show", "nothing"); !strings.HasPrefix(text, "stanwvo: ") {
		t.Errorf("with NO_COLOR the error is %q", text)
	}
}

func TestShowFitsATerminalAndGivesAPipeEverything(t *testing.T) {
	t.Parallel()
	w, table := newWorkspace(t), "town,y\n"
	const towns = 40
	for j := range 2 * towns {
		table += fmt.Sprintf("\"Town %02d, \x1b[2J<b>on the river</b>\",%d\n", j/2, j%7)
	}
	program := "data { int N; int J; array[N] int<lower=1, upper=J> town; vector[N] y; } parameters { vector[J] a; real<lower=0> sigma; } " +
		"model { a ~ normal(0, 5); sigma ~ normal(0, 5); y ~ normal(a[town], sigma); }"
	w.stanwvo(brief("fit", w.write("m.stan", program), w.write("secret/<i>\x1b.csv", table), "-o", "b")...)
	elements := func(text string) int { return strings.Count(text, "\na[Town") }

	for _, size := range [][2]int{{80, 24}, {50, 20}, {120, 40}} {
		text := w.onScreen(size[0], size[1], "show", "b")
		if lines := strings.Split(text, "\r\n"); len(lines) > size[1] || slices.ContainsFunc(lines, func(line string) bool { return len(line) > size[0] }) {
			t.Errorf("this does not fit %v:\n%s", size, text)
		}
		w.contains(text, "ess\r\nsigma ", fmt.Sprintf("and %d more elements of a", towns-elements(text)), "--variables")
	}
	chosen, piped := w.onScreen(80, 24, "show", "b", "--variables", "a"), w.stanwvo("show", "b").stdout
	if elements(chosen) != towns || strings.Contains(chosen, "sigma ") || elements(piped) != towns || strings.Contains(chosen+piped, "\x1b") {
		t.Errorf("--variables a gives\n%s\nand a pipe\n%s", chosen, piped)
	}
	w.contains(piped, "ess\n"+`a[Town 00, \x1b[2J<b>on the river</b>] `, `  <i>\x1b.csv`)
	if one := w.stanwvo("show", "b", "--variables", "sigma,a[3]").stdout; elements(one) != 1 || !strings.Contains(one, "a[Town 02,") {
		t.Errorf("a pipe with --variables gets\n%s", one)
	}
	var shown struct{ Posterior []struct{ Name string } }
	w.must(json.Unmarshal([]byte(w.onTerminal("show", "b", "--json", "--variables", "sigma", "--variables", "a[2]")), &shown))
	if got := fmt.Sprint(shown.Posterior); got != "[{sigma} {a[2]}]" {
		t.Errorf("the JSON has %s", got)
	}
	w.refused("no variable \"sgima\"\nhint: it has sigma, a;", "show", "b", "--variables", "sgima")

	page := w.read("b/report.html")
	if w.contains(page, "<bdi>m.stan</bdi>", `from &lt;i&gt;\x1b.csv`, `a[Town 00, \x1b[2J&lt;b&gt;on`); strings.Contains(page+w.read("b/belief.yaml"), "secret") || strings.Contains(page, "\x1b") {
		t.Error("the belief has a directory, or its report a raw escape")
	}
}
