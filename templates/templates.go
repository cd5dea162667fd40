// Package templates holds the Stan text that stanwvo adds to a program, as embedded
// text/template files, and fills it in.
package templates

import (
	"embed"
	"fmt"
	"strings"
	"text/template"
)

//go:embed *.tmpl
var files embed.FS

var fragments = template.Must(template.New("").
	Option("missingkey=error").
	Funcs(template.FuncMap{"join": strings.Join}).
	ParseFS(files, "*.tmpl"))

// Render fills in the named fragment and returns its lines. The fields are Stan source, and are
// written as they are. Each fragment's comment in the .tmpl files lists those that it takes.
func Render(fragment string, fields map[string]any) ([]string, error) {
	var text strings.Builder
	if err := fragments.ExecuteTemplate(&text, fragment, fields); err != nil {
		return nil, fmt.Errorf("writing Stan code: %w", err)
	}
	return strings.Split(strings.Trim(text.String(), "\n"), "\n"), nil
}
