package main

import (
	"fmt"
	"strings"
)

func completion(in *invocation) error {
	switch shell := in.Args().First(); shell {
	case "bash":
		in.ui.print("%s", bashCompletion(in))
	case "zsh":
		in.ui.print("autoload -U +X compinit bashcompinit && compinit && bashcompinit\n%s", bashCompletion(in))
	case "fish":
		script, err := in.App.ToFishCompletion()
		in.ui.print("%s", strings.NewReplacer(" -f -l ", " -l ", "`", "").Replace(script)) // arguments are files
		return err
	default:
		return usage(in.Context, "there is no completion for %q; choose bash, zsh or fish", shell)
	}
	return nil
}

// bashCompletion completes commands and flags, and leaves files to the shell.
func bashCompletion(in *invocation) string {
	var names, cases []string
	for _, command := range in.App.Commands {
		names = append(names, command.Name)
		cases = append(cases, fmt.Sprintf("      %s) words='--%s' ;;", command.Name, strings.Join(append(flagNames(command.Flags), "help"), " --")))
	}
	return fmt.Sprintf(`_stanwvo() {
  local words= current=${COMP_WORDS[COMP_CWORD]}
  if [ "$COMP_CWORD" -eq 1 ]; then
    words='%s --help --version'
  elif [[ $current == -* ]]; then
    case ${COMP_WORDS[1]} in
%s
    esac
  fi
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _stanwvo stanwvo
`, strings.Join(names, " "), strings.Join(cases, "\n"))
}
