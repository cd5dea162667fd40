package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/route/routes"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// routeFlags returns the flags of the routes: those that a belief stores, or those that say how to
// read a program.
func routeFlags(stored bool) (flags []cli.Flag) {
	category := map[bool]string{true: compression}[stored]
	for _, o := range routes.Options() {
		if o.Stored != stored || o.Usage == "" {
			continue
		}
		switch value := o.Default.(type) {
		case int:
			flags = append(flags, &cli.IntFlag{Category: category, Name: o.Name, Value: value, DefaultText: o.DefaultText, Usage: o.Usage})
		case bool:
			flags = append(flags, &cli.BoolFlag{Category: category, Name: o.Name, DisableDefaultText: true, Usage: o.Usage})
		default: // a list is given as one string
			text, _ := value.(string)
			flags = append(flags, &cli.StringFlag{Category: category, Name: o.Name, Value: text, DefaultText: o.DefaultText, Usage: o.Usage})
		}
	}
	return flags
}

// routeOptions returns the values that were given to the options of one of those two kinds.
func (in *invocation) routeOptions(stored bool) setting.Values {
	values := setting.Values{}
	for _, o := range routes.Options() {
		value, given := in.unlisted[o.Name]
		if in.IsSet(o.Name) {
			value, given = in.Value(o.Name), true
			if isList(o) {
				value = strings.FieldsFunc(in.String(o.Name), func(r rune) bool { return r == ',' || r == ' ' })
			}
		}
		if given && o.Stored == stored {
			values[o.Name] = value
		}
	}
	return values
}

func isList(o setting.Option) bool {
	_, list := o.Default.([]string)
	return list
}

// routeOption returns the option that has a name, or the zero Option.
func routeOption(name string) setting.Option {
	return slicex.Find(routes.Options(), func(o setting.Option) bool { return o.Name == name })
}
