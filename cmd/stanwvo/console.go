package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"

	"golang.org/x/term"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/pipeline"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// console does all the printing. Results go to stdout; progress, notes, warnings and errors to stderr.
type console struct {
	stdout, stderr io.Writer
	quiet, colour  bool
	display        *display
	messenger      *messenger // if set, it takes the place of all text on stderr
	err            error      // the first failure to print a result or a help topic
}

func newConsole(stdout, stderr io.Writer) *console {
	f, isFile := stderr.(*os.File)
	terminal := isFile && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb"
	return &console{stdout: stdout, stderr: stderr, colour: terminal && os.Getenv("NO_COLOR") == "",
		display: &display{w: stderr, terminal: terminal}, messenger: newMessenger(stderr)}
}

// plain keeps text from other people's files from steering the terminal.
func plain(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

func (ui *console) print(format string, args ...any) {
	_, err := io.WriteString(ui.stdout, plain(fmt.Sprintf(format, args...)))
	ui.err = cmp.Or(ui.err, err)
}

// headingWidth is the column at which a topic's lines begin.
const headingWidth = 12

// topic prints a result's lines beside their heading.
func (ui *console) topic(heading string, lines ...string) {
	for _, line := range lines {
		ui.print("%-*s%s\n", headingWidth, heading, line)
		heading = ""
	}
}

// The colours of labels.
const (
	red    = "31"
	yellow = "33"
	cyan   = "36"
)

func (ui *console) say(label, colour, text string) {
	if ui.messenger != nil {
		ui.messenger.send(message{Kind: label, Text: text})
		return
	}
	if ui.colour {
		label = "\x1b[1;" + colour + "m" + label + "\x1b[0m"
	}
	_, _ = fmt.Fprintf(ui.stderr, "%s: %s\n", label, strings.ReplaceAll(plain(text), "\n", "\n  "))
}

func (ui *console) status(format string, args ...any) {
	switch {
	case ui.quiet:
	case ui.messenger != nil:
		ui.say("note", cyan, fmt.Sprintf(format, args...))
	default:
		_, _ = fmt.Fprintf(ui.stderr, format+"\n", args...)
	}
}

func (ui *console) warn(text string) { ui.say("warning", yellow, text) }

func (ui *console) remarks(outcome pipeline.Reply) {
	for _, note := range outcome.Notes {
		if !ui.quiet {
			ui.say("note", cyan, note)
		}
	}
	for _, warning := range outcome.Warnings {
		ui.warn(warning)
	}
}

func (ui *console) fail(kind string, err error) {
	if ui.messenger != nil {
		ui.messenger.send(failure(kind, err))
		return
	}
	ui.say("stanwvo", red, err.Error())
	if hint := problem.HintOf(err); hint != "" {
		ui.say("hint", cyan, hint)
	}
}

// failCheck reports a failed check. The error may have more to say than its first failure.
func (ui *console) failCheck(e *pipeline.CheckError, err error) {
	for i, f := range e.Failures {
		if i > 0 {
			err = fmt.Errorf("also, %s", f.Problem)
		}
		ui.fail(kindCheck, problem.Hint(err, "%s", f.Remedy))
	}
	if e.Draws != "" {
		ui.say("note", cyan, "no belief was written; the draws are kept in "+e.Draws)
	}
}

// conclude reports how a command that writes a belief ended.
func (ui *console) conclude(dir string, outcome pipeline.Reply, err error) error {
	ui.remarks(outcome)
	if err != nil {
		return err
	}
	b := outcome.Belief
	if outcome.Unchanged {
		if !ui.quiet {
			ui.topic("unchanged", fmt.Sprintf("%s, with %s", dir, belief.Count(b.Absorbed(), b.RealUnit())))
		}
		return nil
	}
	for _, failure := range b.Check.Failures {
		ui.warn("written with --force although the check failed: " + failure.Problem)
	}
	if ui.quiet {
		return nil
	}
	ui.noteLostDirectory()
	in := belief.Count(b.Absorbed(), b.RealUnit())
	step := b.History[len(b.History)-1]
	if step.Adds() {
		in = fmt.Sprintf("%s, %s in all", belief.Count(step.Rows, "new "+b.RealUnit()), in)
	}
	ui.topic("wrote", dir)
	ui.topic("in", in)
	ui.topic("out", kept(&b.Manifest))
	ui.topic("accuracy", accuracy(&b.Manifest)...)
	ui.topic("held", belief.Describe(b.Held)...)
	next := "stanwvo update " + quoted(dir) + " new.json"
	if step.Way != "" {
		next = "the same command again, whenever the data or the program have changed"
	}
	ui.topic("next", "stanwvo show "+quoted(dir), next)
	return nil
}

func (ui *console) noteLostDirectory() {
	if _, err := os.Getwd(); err != nil {
		ui.say("note", cyan, "the directory that you are in has been replaced; enter it again to see the new belief")
	}
}

// quoted spells a path so that it can be pasted into a shell.
func quoted(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	return problem.Quote(path)
}
