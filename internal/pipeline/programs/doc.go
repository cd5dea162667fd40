// Package programs has no code. Its tests take Stan programs through the parser, the analysis, the
// rewrite and the equivalence check together, since it is only together that they can be right.
//
// Each program in testdata/accepted must be read rightly, and each in testdata/refused refused.
// Those in testdata/series are fitted and updated, and those in testdata/totals must take that route.
// They all take the data of data_test.go, and say in comments what is expected:
//
//	// explain: TEXT   is in what explain prints
//	// note: TEXT      is in a note
//	// held: A, B      are the summaries held; without this, none may be
//	// stanc: VERSION  is 2.39 if 2.33 lacks what the program uses, "embedded" if both do, or "old" for syntax that is gone
//	// refused: TEXT   is in the error, which points to this line
//	// hint: TEXT      is in the error's hint
package programs
