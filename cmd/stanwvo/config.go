package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/stanwvo/stanwvo/internal/data/config"
	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// knownKeys returns what a config may have: every flag, and some keys that are not flags.
func knownKeys(app *cli.App) []string {
	known := slices.DeleteFunc(flagNames(allFlags(app)), func(name string) bool { return name == "config" || name == "help" })
	for _, o := range routes.Options() {
		known = append(known, o.Name)
	}
	return append(known, "data", "rows", "columns", "levels")
}

// readConfigs reads the configs from the last to the first, each filling in what is not yet set.
func (in *invocation) readConfigs() error {
	for _, path := range slices.Backward(in.StringSlice("config")) {
		if err := in.readConfig(path); err != nil {
			return err
		}
	}
	return nil
}

// readConfig gives the flags that were not set their values in the config. A key that belongs
// to another command is passed over, so that one file can serve them all.
func (in *invocation) readConfig(path string) error {
	entries, err := config.Read(path)
	if err != nil {
		return err
	}
	known := knownKeys(in.App)
	for _, entry := range entries {
		if !slices.Contains(known, entry.Key) {
			return problem.Hint(fmt.Errorf("%s: unknown key %q", entry.Place, entry.Key), "the nearest known key is %s", nearest(entry.Key, known))
		}
		if err := in.apply(entry); err != nil {
			if problem.HintOf(err) == "" {
				err = problem.Hint(err, "see `%s --help` for what it takes", in.Command.HelpName)
			}
			return fmt.Errorf("%s: %w", entry.Place, err)
		}
	}
	return nil
}

func (in *invocation) apply(entry config.Entry) (err error) {
	switch option := routeOption(entry.Key); {
	case entry.Key == "data":
		var constants *datafile.File
		constants, err = entry.Data()
		in.constants = in.constants.Over(constants)
	case entry.Key == "answer":
		err = in.fillAnswers(entry)
	case entry.Key == "columns":
		err = fillLists(&in.columns, entry, "{X: [Age, Smoker]}", "")
	case entry.Key == "levels":
		err = fillLists(&in.levels, entry, "{rating: [low, middle, high]}", "any")
	case entry.Key == "rows" && in.rows != nil, in.unlisted[entry.Key] != nil: // a later config has set it
	case entry.Key == "output" && (in.Command.Name == predictName || in.Command.Name == "draws"): // a config's output is a belief
	case entry.Key == "rows":
		in.rows, err = entry.Sets()
	case option.Name != "" && option.Usage == "" && isList(option):
		in.unlisted[entry.Key], err = entry.List()
	case option.Name != "" && option.Usage == "":
		in.unlisted[entry.Key], err = entry.Text()
	case slices.Contains(flagNames(in.Command.Flags), entry.Key) && !in.IsSet(entry.Key):
		err = in.setFlag(entry)
	}
	return err
}

// fillLists adds an entry's lists for the names that have none yet.
func fillLists(lists *map[string][]string, entry config.Entry, example, wildcard string) error {
	all, err := entry.Lists(example, wildcard)
	if err == nil {
		maps.Copy(all, *lists)
		*lists = all
	}
	return err
}

// fillAnswers adds an entry's answers for the keys that have none yet.
func (in *invocation) fillAnswers(entry config.Entry) error {
	lists, err := entry.Lists("{totals: running}", "")
	for key, words := range lists {
		if _, given := in.answers[key]; !given {
			in.answers[key] = strings.Join(words, ", ")
		}
	}
	return cmp.Or(err, in.answers.Check())
}

func (in *invocation) setFlag(entry config.Entry) error {
	values, err := entry.List()
	switch {
	case err != nil:
		return err
	case isList(routeOption(entry.Key)):
		values = []string{strings.Join(values, ",")}
	case !slices.Contains([]string{"draws", "variables", "holds"}, entry.Key) && len(values) != 1:
		return errors.New(entry.Key + " takes one value")
	}
	for _, value := range values {
		if in.Set(entry.Key, value) != nil {
			return fmt.Errorf("%s cannot be %q", entry.Key, value)
		}
	}
	return in.checkSettings()
}
