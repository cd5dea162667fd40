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
	// SerialDates is about numbers that may be a spreadsheet's count of days.
	SerialDates = kind(Kind{Code: "serial-dates", Words: []string{"dates", "numbers"}, Lasts: true})
	// Unnamed is about a matrix that comes without the names that its columns had before.
	Unnamed = kind(Kind{Code: "unnamed-columns", Words: []string{"same-order"}, Lasts: true})
	// Numbering is about a quantity that depends on the numbers which labels happened to get.
	Numbering = kind(Kind{Code: "numbering", Words: []string{"as-met"}, Lasts: true})
	// Groups is about labels that come again, where each batch's groups are dropped.
	Groups = kind(Kind{Code: "groups", Words: []string{"new", "same"}, Lasts: true})
	// Forced is about building on a belief that was written although its check failed.
	Forced = kind(Kind{Code: "forced", Words: []string{"accept"}, Lasts: true})
)

// Questions about one file.
var (
	// TotalRows is about rows that sum up others.
	TotalRows = kind(Kind{Code: "total-rows", Words: []string{"drop", "keep"}})
	// Sheets is about a workbook with several sheets that fit the program.
	Sheets = kind(Kind{Code: "sheets", Words: []string{"all", "only"}})
	// Formulas is about a formula whose stored result is not what it gives.
	Formulas = kind(Kind{Code: "formulas", Words: []string{"compute", "stored"}})
	// DecimalMark is about a number such as 1.256, whose sign may separate thousands.
	DecimalMark = kind(Kind{Code: "decimal-mark", Words: []string{"point", "comma"}})
	// Columns is about columns that had other names before, or none.
	Columns = kind(Kind{Code: "columns", Words: []string{"same"}})
	// Label is about a label that may be another one, misspelt.
	Label = kind(Kind{Code: "label", Words: []string{"same", "new"}})
	// NearName is about a key or column that has almost the name of a variable which comes from elsewhere.
	NearName = kind(Kind{Code: "near-name", Words: []string{"unused"}})
	// Fallen is about running totals that are lower than they were.
	Fallen = kind(Kind{Code: "fallen", Words: []string{"corrected"}})
	// Draws is about the user's own draws, where nothing can show that they are of this posterior.
	Draws = kind(Kind{Code: "draws", Words: []string{"right"}})
	// Repeat is about rows that may have been absorbed before.
	Repeat = kind(Kind{Code: "repeat", Words: []string{"new", "skip"}})
	// Drop is about data for a sync that lack much of what the belief has.
	Drop = kind(Kind{Code: "drop", Words: []string{"yes"}})
	// Order is about rows whose dates or labels are not in the order that they should have.
	Order = kind(Kind{Code: "order", Words: []string{"keep", "sort"}})
	// Gap is about dates of a series that are not as far apart as its others.
	Gap = kind(Kind{Code: "gap", Words: []string{"ignore"}})
)
