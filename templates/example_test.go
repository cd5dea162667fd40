package templates_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/stanwvo/stanwvo/templates"
)

func ExampleRender() {
	lines, err := templates.Render("virtual term", map[string]any{
		"Size": "wvo_N", "Weight": "wvo_weight", "LogLik": "wvo_log_lik(wvo_N, wvo_y, theta)",
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(strings.Join(lines, "\n"))
	// Output:
	// if (wvo_N > 0) {
	//   target += dot_product(wvo_weight, wvo_log_lik(wvo_N, wvo_y, theta));
	// }
}
