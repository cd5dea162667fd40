package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/stanwvo/stanwvo/experiments/internal/command"
)

// tableFile holds the results of a trial, or of all the studies.
const tableFile = "table.md"

// trial goes beyond the paper. It holds stanwvo to a target, by a judge that is independent of it.
type trial struct {
	name string
	run  func(context.Context, *lab) (*sheet, error)
}

var allTrials = []trial{
	{"drift", drift},
	{"calibration", calibration},
	{"thousand", thousand},
	{"series", longSeries},
	{"multilevel", multilevel},
}

// carryOut runs the trial in a fresh directory, and prints its table. A missed target is an error.
func (t trial) carryOut(ctx context.Context, opts options) error {
	l := &lab{options: opts, dir: filepath.Join(opts.out, t.name)}
	if err := freshDir(l.dir); err != nil {
		return err
	}
	table, err := t.run(ctx, l)
	if err != nil {
		return err
	}
	fmt.Println(table)
	if table.missed {
		err = errors.New("a target is missed")
	}
	return errors.Join(err, l.write(tableFile, []byte(table.String())))
}

// wanted reports whether a part of a trial is to be run.
func (l *lab) wanted(part string) bool { return strings.Contains(part, l.only) }

// runner returns one for a new directory inside the lab's.
func (l *lab) runner(name string) (command.Runner, error) {
	dir := filepath.Join(l.dir, name)
	return command.Runner{Executable: l.stanwvo, Dir: dir}, freshDir(dir)
}

func freshDir(dir string) error { return errors.Join(os.RemoveAll(dir), os.MkdirAll(dir, 0o755)) }

// sheet is a table in Markdown.
type sheet struct {
	header []string
	rows   [][]string
	missed bool
}

func (s *sheet) add(cells ...string) { s.rows = append(s.rows, cells) }

// met notes whether a target holds, and returns the word for the table.
func (s *sheet) met(holds bool) string {
	s.missed = s.missed || !holds
	return yesOrNo(holds)
}

func yesOrNo(yes bool) string {
	if yes {
		return "yes"
	}
	return "**no**"
}

var asText = strings.NewReplacer("|", `\|`, "<", `\<`, "\n", " ")

func (s *sheet) String() string {
	var text strings.Builder
	for i, row := range append([][]string{s.header}, s.rows...) {
		for _, cell := range row {
			text.WriteString("| " + asText.Replace(cell) + " ")
		}
		text.WriteString("|\n")
		if i == 0 {
			text.WriteString(strings.Repeat("|---", len(row)) + "|\n")
		}
	}
	return text.String()
}
