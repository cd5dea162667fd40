package main

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"
)

// command runs a command line, whose words have no spaces, and checks its exit code.
func command(t *testing.T, want int, line string) (stdout, stderr string) {
	t.Helper()
	var out, diagnostics strings.Builder
	if code := run(t.Context(), strings.Fields(line), &out, &diagnostics); code != want {
		t.Errorf("%q exits with %d, want %d:\n%s", line, code, want, &diagnostics)
	}
	return out.String(), diagnostics.String()
}

// inDirectory moves the test to a new directory with some files.
func inDirectory(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestHelpGoesToStdout(t *testing.T) {
	cases := map[string]string{
		"--help":            "Exit codes: 0 done, 1 failed, 2 wrong usage, 3 the check failed",
		"--version":         "stanwvo version ",
		"update dir --help": "stanwvo update DIR DATA",
		"-h merge":          "stanwvo merge DIR1",
		"help show":         "stanwvo show DIR",
	}
	for line, want := range cases {
		if stdout, stderr := command(t, exitDone, line); !strings.Contains(stdout, want) || stderr != "" {
			t.Errorf("%q lacks %q, or writes to stderr:\n%s\n%s", line, want, stdout, stderr)
		}
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, c := range commands(nil) {
		stdout, _ := command(t, exitDone, c.Name+" -h")
		if _, example, _ := strings.Cut(stdout, "Example:"); !strings.Contains(example, "stanwvo "+c.Name+" ") {
			t.Errorf("%s has no example:\n%s", c.Name, stdout)
		}
	}
}

func TestWrongUsage(t *testing.T) {
	for line, want := range map[string]string{
		"":                   "give a command: sync, fit, update",
		"fitt m.stan d.json": "hint: the nearest is fit;",
		"help updaet":        "hint: the nearest is update;",

		"fit m.stan":               "usage: stanwvo fit MODEL.stan DATA",
		"fit d.json m.stan":        "wrong arguments",
		"fit m.stan d.json e.json": "wrong arguments",
		"show a.wvo b.wvo":         "wrong arguments",

		"fit m.stan d.json --chain 2":      "fit has no flag --chain\nhint: the nearest is --chains",
		"fit m.stan d.json --cores 2":      "set GOMAXPROCS",
		"fit m.stan d.json --discount 0.5": "it belongs to another command",
		"fit m.stan d.json --chains":       "needs an argument: --chains",
		"fit m.stan d.json --chains two":   `"two" for flag --chains`,

		"--chains 0 fit m.stan d.json":        "--chains is 0, but must be at least 1",
		"fit m.stan --engine jags d.json":     `--engine is "jags"`,
		"fit m.stan d.json --pilot 9":         "--pilot is 9, but must be at least 10",
		"fit m.stan d.json --answer totals":   "must be CODE=WORD",
		"update m.wvo d.json --discount 1.5":  "--discount is 1.5, but must be above 0 and at most 1",
		"update m.wvo d.json --discount 0":    "--discount is 0",
		"merge a.wvo b.wvo":                   "merge needs -o DIR",
		"undo m.wvo --to 2 --forget":          "does not go with --to",
		"undo m.wvo --config everything.yaml": "undo has no flag --config",
		"setup jags":                          `there is no engine "jags"`,
		"completion tcsh":                     `there is no completion for "tcsh"`,
	} {
		if stdout, stderr := command(t, exitUsage, line); !strings.Contains(stderr, want) || stdout != "" {
			t.Errorf("%q does not say %q, or writes to stdout:\n%s\n%s", line, want, stderr, stdout)
		}
	}
}

func TestFlagsMayStandAnywhere(t *testing.T) {
	app := newApp(newConsole(io.Discard, io.Discard))
	for line, want := range map[string]string{
		"-q fit m.stan --seed -1 d.json": "fit -q --seed -1 -- m.stan d.json",
		"fit --force m.stan --size=3 -":  "fit --force --size=3 -- m.stan -",
		"show --json -- --odd.wvo":       "show --json -- --odd.wvo",
	} {
		if got := flagsFirst(app, strings.Fields(line)); !slices.Equal(got, strings.Fields(want)) {
			t.Errorf("%q becomes %q, want %q", line, got, want)
		}
	}
}

func TestFishCompletesFlags(t *testing.T) {
	// All apps share one help command. Once it has run it lists itself, which the script would follow for ever.
	app := &cli.App{}
	app.Setup()
	app.Command("help").Subcommands = nil
	if script, _ := command(t, exitDone, "completion fish"); !strings.Contains(script, "-l iter-warmup") {
		t.Errorf("the script lacks a flag:\n%s", script)
	}
}

func TestBashCompletesCommandsAndFlags(t *testing.T) {
	script, _ := command(t, exitDone, "completion bash")
	out, err := exec.CommandContext(t.Context(), "bash", "-c", script+`
COMP_WORDS=(stanwvo up) COMP_CWORD=1; _stanwvo; echo "${COMPREPLY[@]}"
COMP_WORDS=(stanwvo update dir --di) COMP_CWORD=3; _stanwvo; echo "${COMPREPLY[@]}"`).Output()
	if errors.Is(err, exec.ErrNotFound) {
		t.Skip("there is no bash")
	}
	if err != nil || string(out) != "update\n--discount\n" {
		t.Errorf("got %q, %v; want update and --discount", out, err)
	}
}

func TestAFailureIsOneMessageForAProgram(t *testing.T) {
	t.Setenv("STANWVO_MESSAGES", "json")
	inDirectory(t, nil)
	for _, c := range []struct {
		line, kind, text string
		code             int
	}{
		{"fit --no-such-flag", "usage", "no-such-flag", exitUsage},
		{"show nowhere.wvo", "error", "nowhere.wvo", exitFailed},
	} {
		_, stderr := command(t, c.code, c.line)
		var got map[string]string
		if err := json.Unmarshal([]byte(stderr), &got); err != nil || got["kind"] != c.kind || !strings.Contains(got["text"], c.text) ||
			got["hint"] == "" || strings.Count(stderr, "\n") != 1 {
			t.Errorf("%q gives %s (%v), want one %s message with a hint", c.line, stderr, err, c.kind)
		}
	}
}

func TestAnInterruptionIsToldAsOne(t *testing.T) {
	inDirectory(t, map[string]string{"draws.csv": coinFlips()})
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	var stdout, stderr strings.Builder
	if code := run(ctx, []string{"weights", "draws.csv"}, &stdout, &stderr); code != exitFailed || stdout.Len() > 0 || !strings.Contains(stderr.String(), "interrupted") {
		t.Errorf("exit %d:\n%s\n%s", code, &stdout, &stderr)
	}
}
