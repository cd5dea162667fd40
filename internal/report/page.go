package report

// Page is what a report shows. Any part may be empty, and any number may be NaN or infinite.
type Page struct {
	Model string // the name of the program's file
	Data  string // a sentence on the batches

	Grade    Grade
	Verdict  string // one or two plain sentences
	Checks   []Check
	Warnings []string

	Estimates Estimates
	Change    *Change // nil after a first fit
	History   History

	Held     []Held
	Reading  []string // how the program and its data were read
	Evidence Accuracy
	Sharing  []string // sentences on what sharing the belief reveals
}

// Grade is how far something can be trusted.
type Grade int

// The grades, from the worst, so that a page which is given none is not green.
const (
	Failed Grade = iota
	Doubtful
	Sound
)

// Check is one part of the answer to whether the estimates can be trusted.
type Check struct {
	Topic string
	Grade Grade
	Text  string
}

// Estimates is the posterior.
type Estimates struct {
	Brief  []Variable // what the page opens with
	Others []string   // the names of the variables that Brief has no room for
	All    []Variable // nil if Brief is all
	Marks  []string   // why some are marked
	// OfOneBatch names the variables that have no estimates, since they are not about all the data.
	OfOneBatch []string
}

// Variable is a scalar, or the first elements of a vector or the like.
type Variable struct {
	Name     string
	Elements []Estimate
	Omitted  int
}

// Estimate summarises one scalar.
type Estimate struct {
	Name              string
	Mean, SD, Q5, Q95 float64
	Rhat, ESS         float64
	PoorRhat, PoorESS bool
	Marked            bool
}

// Change is what the latest step did to the estimates.
type Change struct {
	Heading   string
	Sentences []string
	// Before names the earlier beliefs that are compared, and After the present one.
	Before []string
	After  string
	Moves  []Move // the longest first
	Total  int    // of the scalars that could have been listed
}

// Move is one scalar before and after a step.
type Move struct {
	Before []*Estimate // one for each of Change.Before, or nil where that lacks the scalar
	After  Estimate
	SDs    float64 // the longest move of the mean, with its sign, in the sds before
}

// History is the steps that led to the belief.
type History struct {
	Length int     // in steps
	Units  string  // what the steps took in, such as "rows"
	Merged bool    // some were a merge
	Steps  []Entry // those for the table, oldest first
	Tracks []Track
}

// Entry is one fit, update or merge.
type Entry struct {
	Number        int // from 1
	Command, From string
	Rows, Kept    int
	KL            float64 // from a full refit
	Remarks       string
	Doubtful      bool
}

// Track follows one scalar through the steps.
type Track struct {
	Name string
	// Runs are stretches of steps of which each builds on the one before. Merged beliefs have their own.
	Runs [][]TrackPoint
}

// TrackPoint is an estimate after a step.
type TrackPoint struct {
	Step     int
	Mean, SD float64
}

// Held is a summary of the data that is held fixed.
type Held struct{ Expression, Value string }

// Accuracy shows how well the virtual observations of the latest step did.
type Accuracy struct {
	Kept        []string // sentences on what they are, and how they were chosen
	Unit, Units string   // what a weight belongs to, such as "row" and "rows"
	Parameters  []Parameter
	Noise       Noise
	Weights     []float64
	Curve       []CurvePoint
	MaxKL       float64 // the KL above which the check fails
}

// Parameter compares one scalar's two posteriors. Draws with the same index belong together
// across parameters.
type Parameter struct {
	Name                    string
	Original, Reconstructed []float64 // draws
	Shift                   float64   // of the mean, in standard deviations
	Scale                   float64   // the reconstructed standard deviation over the original
}

// Noise is the Monte Carlo standard error of a typical parameter's Shift, and of the log of its Scale.
type Noise struct{ Shift, LogScale float64 }

// CurvePoint is the KL reached with Size virtual observations.
type CurvePoint struct {
	Size int
	KL   float64
}
