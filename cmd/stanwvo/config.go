package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/config"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// overrides are the keys of a config that are not flags.
var overrides = []string{"data", "rows", "log-lik", "population"}

// readConfig gives the flags that were not set their values in the config. A key that belongs
// to another command is passed over, so that one file can serve them all.
func (in *invocation) readConfig() error {
	if !in.IsSet("config") {
		return nil
	}
	entries, err := config.Read(in.String("config"))
	if err != nil {
		return err
	}
	known := slices.Concat(overrides, slices.DeleteFunc(flagNames(allFlags(in.App)), func(name string) bool { return name == "config" || name == "help" }))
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
	switch entry.Key {
	case "data":
		in.constants, err = entry.Data()
	case "rows":
		in.reading.Rows, err = entry.Sets()
	case "log-lik":
		in.reading.LogLik, err = entry.Text()
	case "population":
		in.reading.Population, err = entry.Text()
	default:
		if slices.Contains(flagNames(in.Command.Flags), entry.Key) && !in.IsSet(entry.Key) {
			err = in.setFlag(entry)
		}
	}
	return err
}

func (in *invocation) setFlag(entry config.Entry) error {
	values, err := entry.List()
	switch {
	case err != nil:
		return err
	case entry.Key == "groups":
		values = []string{strings.Join(values, ",")}
	case entry.Key != "draws" && len(values) != 1:
		return errors.New(entry.Key + " takes one value")
	}
	for _, value := range values {
		if in.Set(entry.Key, value) != nil {
			return fmt.Errorf("%s cannot be %q", entry.Key, value)
		}
	}
	return in.checkSettings()
}
