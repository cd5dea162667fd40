package datafile

import "testing"

func TestRowsOfTotals(t *testing.T) {
	const rows, plain = "A,1.25,20|A,2.5,31|A,1.5,24|", `"x":[1.25,2.5,1.5],"y":[20.0,31.0,24.0]`
	dropped := outcome{data: plain, note: "left out"}
	runTables(t, []tableCase{
		{name: "no label", block: pair, text: "g,x,y|" + rows + ",5.25,75", asks: "data:5: this row holds the sums", answer: "total-rows=drop", want: dropped},
		{name: "on top, in German", block: pair, text: "g;x;y|Gesamt;5,25;75|A;1,25;20|A;2,5;31|A;1,5;24", asks: "only totals on line 2", answer: "total-rows=drop", want: dropped},
		{name: "an observation after all", block: pair, text: "g,x,y|" + rows + "B,5.25,75", asks: "data:5", answer: "total-rows=keep", want: outcome{data: `"N":4`}},
		{name: "by its label", block: pair, text: "g,x,y|" + rows + "Total,,7", asks: `this row is labelled "Total"`, answer: "total-rows=drop", want: dropped},
		{name: "between groups", block: pair + "int J; array[N] int<upper=J> g;", text: "g,x,y|" + rows + "合計,5.25,75|B,3.5,22|B,2.75,27|B,1.75,30|合計,8,79|,13.25,154",
			asks: "lines 5, 9, 10", answer: "total-rows=drop", want: outcome{data: `{"J":2,"N":6,"g":[1,1,1,2,2,2]`, note: "left out"}},
		{name: "with thousands", block: vector, text: "x|301.5|422.25|387.5|356|\"1,467.25\"", asks: "data:6", answer: "total-rows=drop", want: outcome{data: `"N":4`, note: "left out"}},
		{name: "only in an unused column", block: vector, text: "x,z|1,20.25|5,31.5|2,24.75|4,76.5", want: outcome{data: `"N":4`}},
	})
}

func TestDecimalMarks(t *testing.T) {
	const german, doubtful = "id\tx|1\t1.378,8", "id\tx|2\t1.256"
	thousands, fraction := outcome{data: "[1256.0]", note: "thousands"}, outcome{data: "[1.256]"}
	runTables(t, []tableCase{
		{name: "thousands as before", block: vector, first: german, text: doubtful, want: thousands},
		{name: "a comma as before", block: vector, first: "id\tx|1\t0,5", text: "id\tx|2\t1,256", want: fraction},
		{name: "a point as before", block: vector, first: "id;x|1;0.5", text: "id;x|2;1.256", want: fraction},
		{name: "proof beats memory", block: vector, first: german, text: "id\tx|2\t1.256|3\t0.5", want: outcome{data: "[1.256,0.5]"}},
		{name: "no thousands before", block: vector, first: "id\tx|1\t0,5", text: doubtful, asks: `x[1] is "1.256", whose "." may be`, answer: "decimal-mark=comma", want: thousands},
		{name: "against the separator", block: vector, first: german, text: "id,x|2,1.256", asks: "may be a decimal mark", answer: "decimal-mark=point", want: fraction},
		{name: "JSON has points", block: vector, first: german, text: `[{"x": 1.256}]`, want: fraction},
		{name: "an answer is remembered", block: vector, opts: Options{Answers: map[string]string{"decimal-mark": "comma"}}, first: "id\tx|1\t1.378", text: doubtful, want: thousands},
		{name: "a used column tells", block: pair, text: "x\ty|1,256\t0,5", want: outcome{data: `"x":[1.256]`}},
	})
}

func TestUnusedCellsChangeNothing(t *testing.T) {
	read := outcome{data: `"x":[1.256,2.125,3.375]`}
	runTables(t, []tableCase{
		{name: "decimal commas", block: vector, text: "x\tnote|1.256\t0,5|2.125\t0,7|3.375\t1,5", want: read},
		{name: "more of them", block: vector, text: `x,a,b|1.5,"0,5","0,5"|2,"0,7","0,5"`, want: outcome{data: "[1.5,2.0]"}},
		{name: "decimal points", block: vector, text: "x;version|1,256;1.2|2,125;1.3|3,375;2.0", want: read},
		{name: "an open quotation", block: vector, text: `x,note|1.256,"big|2.125,small|3.375,"bigger|`, want: read},
		{name: "a legacy code page", block: vector, text: "x,Gr\xf6\xdfe|1.256,\xe4|2.125,|3.375,\xff", want: read},
		{name: "a key twice", block: vector, text: `[{"x": 1.256, "a": 1, "a": 2}, {"x": 2.125, "a": 1, "a": 2}, {"x": 3.375}]`, want: read},
	})
}

// 45352 is 1 March 2024, which is 31 + 29 days after 45292.
func TestSerialDates(t *testing.T) {
	const dated = "int N; vector[N] date;"
	runTables(t, []tableCase{
		{name: "by the header", block: dated, text: "date|45292|45352.5", asks: "serial number for 1 January 2024", answer: "serial-dates:date=dates",
			want: outcome{data: "[0.0,60.5]", note: "days since 2024-01-01"}},
		{name: "numbers after all", block: dated, text: "date|45292", asks: "serial number", answer: "serial-dates=numbers", want: outcome{data: "[45292.0]"}},
		{name: "by the values", block: vector, text: "x|45292|45293|45294|45295|45296|45299|45300|45352", asks: "serial number", answer: "serial-dates:x=dates",
			want: outcome{data: "8.0,60.0]", note: "days since"}},
		{name: "salaries", block: vector, text: "x|45292|38200|51000|45295|61250|45299|29900|45352", want: outcome{data: "[45292.0,"}},
		{name: "after dates", block: vector, first: "x|2024-01-01", text: "x|45352", asks: "serial number", answer: "serial-dates:x=dates", want: outcome{data: "[60.0]"}},
		{name: "dates after them", block: dated, opts: Options{Answers: map[string]string{"serial-dates": "dates"}}, first: "date|45292", text: "date|2024-03-01", want: outcome{data: "[60.0]"}},
		{name: "small numbers after dates", block: vector, first: "x|2024-01-01", text: "x|60", want: outcome{refusal: "the earlier data had dates"}},
	})
}
