package question

// Kind is one sort of question. Its code and words are a promise to scripts, and never change.
type Kind struct {
	Code  string
	Words []string // the answers with which a command can go on
	// Lasts is set if the question is about the program, or about every file that it is given. A belief
	// stores that answer. Any other holds for one command.
	Lasts bool
}

// Kinds lists them all. docs/questions.md has a row for each.
var Kinds []Kind

func kind(k Kind) Kind {
	Kinds = append(Kinds, k)
	return k
}

// Questions about the program.
var (
	// Summary is about a statistic of the rows that cannot be followed over the batches.
	Summary = kind(Kind{Code: "summary", Words: []string{"hold"}, Lasts: true})
	// Term is about a term that reads data but has no rows.
	Term = kind(Kind{Code: "term", Words: []string{"constant", "per-batch"}, Lasts: true})
	// Totals is about totals that may include the earlier ones.
	Totals = kind(Kind{Code: "totals", Words: []string{"new", "running"}, Lasts: true})
	// Numbering is about a quantity that depends on the numbers which labels happened to get.
	Numbering = kind(Kind{Code: "numbering", Words: []string{"as-met"}, Lasts: true})
)

// Questions about one file.
var (
	// Repeat is about rows that may have been absorbed before.
	Repeat = kind(Kind{Code: "repeat", Words: []string{"new"}})
)
