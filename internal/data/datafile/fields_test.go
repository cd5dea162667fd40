package datafile

import (
	"slices"
	"testing"
)

func TestYesNoAndDates(t *testing.T) {
	runTables(t, []tableCase{
		{name: "yes and no", block: pair, text: "x,y|YES,true|no,False|Y,1", want: outcome{data: `"x":[1.0,0.0,1.0],"y":[1.0,0.0,1.0]`, note: "in x and y, yes or true is 1"}},
		{name: "said once", block: vector, first: "x|yes", text: "x|no", want: outcome{data: `[0.0]`}},
		{name: "no among numbers", block: vector, text: "x|3.5|no", want: outcome{refusal: "also has the number 3.5"}},
		{name: "1 and 2 after yes and no", block: vector, first: "x|yes", text: "x|1|2", want: outcome{refusal: `x[2] is "2", but the earlier data had yes and no`}},
		{name: "maybe", block: vector, text: "x|yes|maybe|no", want: outcome{refusal: `x[2] is "maybe"`}},

		// 2024 is a leap year, so 1 March is 31 + 29 days after 1 January.
		{name: "one origin", block: pair, text: "x,y|2024-03-01,2024-01-02 18:00|2024-01-01,2024-01-31",
			want: outcome{data: `"x":[60.0,0.0],"y":[1.75,30.0]`, note: "days since 2024-01-01"}},
		{name: "held origin", block: vector, first: "x|2024-01-01", text: "x|1 Mar 2024", want: outcome{data: "[60.0]"}},
		{name: "before the origin", block: vector, first: "x|2024-01-03", text: "x|2024-01-01", want: outcome{data: "[-2.0]", note: "some are negative"}},
		{name: "ambiguous", block: vector, text: "x|01/01/2024|02/03/2024", want: outcome{refusal: `data:3: x[2] is "02/03/2024", which is ambiguous`}},
		{name: "settled by the first batch", block: vector, first: "x|13/01/2024|01/01/2024", text: "x|01/03/2024", want: outcome{data: "[60.0]"}},
		{name: "JSON after dates", block: vector, first: "x|2024-01-01", text: `{"x": [3]}`, want: outcome{refusal: "the earlier data had dates"}},
		{name: "dates after numbers", block: vector, first: "x|3", text: "x|2024-01-01", want: outcome{refusal: "the earlier data had numbers"}},
		{name: "a number among dates", block: vector, text: "x|2024-01-01|7", want: outcome{refusal: `x[2] is "7", which is not a date`}},
	})
}

func TestMissingValues(t *testing.T) {
	const holes = "x,y,note|1,2,|NA,4,a|5,,b||nan,?,c|7,8,"
	drop := Options{DropMissing: true}
	runTables(t, []tableCase{
		{name: "counted and placed", block: pair, text: holes,
			want: outcome{refusal: `data:3: x[2] is missing ("NA"); 3 values are, in 3 of 5 rows: x on lines 3, 6; y on line 4`}},
		{name: "dropped", block: pair, opts: drop, text: holes, want: outcome{data: `{"N":2,"x":[1.0,7.0],"y":[2.0,8.0]}`, warning: "3 of 5 rows are left out"}},
		{name: "empty lines in one column", block: vector, text: "x||1||3||", want: outcome{refusal: "data:2: x[1] is missing (an empty cell); 2 values are, in 2 of 4 rows: x on lines 2, 4"}},
		{name: "empty lines dropped", block: vector, opts: drop, text: ",x|,1|,|,3", want: outcome{data: "[1.0,3.0]", warning: "1 of 3"}},
		{name: "NaN is a value", block: vector, text: "x|NaN|1", want: outcome{data: `["NaN",1.0]`}},
		{name: "unless dropping", block: vector, opts: drop, text: "x|NaN|1", want: outcome{data: `[1.0]`, warning: "1 of 2"}},
		{name: "a stated size", block: vector, opts: drop, text: "x,N|NA,2|1,2", want: outcome{data: `"N":1`, warning: "1 of 2"}},
		{name: "a constant in one row", block: vector + "real s;", opts: drop, text: "x,s|1,2|3,", want: outcome{refusal: "s is one number"}},
		{name: "nothing left", block: pair, opts: drop, text: "x,y|1,|,2", want: outcome{refusal: "no row is complete"}},
		{name: "no group for a dropped row", block: vector + "int J; array[N] int<upper=J> g;", opts: drop, text: "x,g|NA,A|1,B|2,",
			want: outcome{data: `{"J":1,"N":1,"g":[1],"x":[1.0]}`, note: "B = 1", warning: "2 of 3"}},
		{name: "a row of units", block: pair, text: "x,y|,kg|1,2", want: outcome{refusal: "holds units"}},
		{name: "a fault keeps its line", block: vector, opts: drop, text: "x|NA|1|2 kg", want: outcome{refusal: `data:4: x[3] is "2 kg"`}},
	})
}

func TestOptionalOutcomes(t *testing.T) {
	const block = "int N; vector[N] x; array[N] int<lower=2> y;"
	for _, c := range []struct {
		name, block, text, data string
		dropped, unknown        []int
	}{
		{"absent.csv", block, "x\n5\n", `{"N":1,"x":[5.0],"y":[2]}`, nil, []int{0}},
		{"absent.json", block, `{"x": [5]}`, `{"N":1,"x":[5.0],"y":[2]}`, nil, []int{0}},
		{"only an id.csv", "int N; vector<upper=0>[N] y;", "id\n7\n9\n", `{"N":2,"y":[-1.0,-1.0]}`, nil, []int{0, 1}},
		{"some.csv", block, "x,y\nNA,\n4,7\n5,\n6,9\n", `{"N":3,"x":[4.0,5.0,6.0],"y":[7,2,9]}`, []int{0}, []int{1}},
		{"all blank.csv", block, "x,y\n5,\n", `{"N":1,"x":[5.0],"y":[2]}`, nil, []int{0}},
		{"some.json", block, `{"x": [4, 5], "y": [7, null]}`, `{"N":2,"x":[4.0,5.0],"y":[7,2]}`, nil, []int{1}},
		{"null.json", block, `{"x": [4, 5], "y": null}`, `{"N":2,"x":[4.0,5.0],"y":[2,2]}`, nil, []int{0, 1}},
		{"some.R", block, "x <- c(4, 5)\ny <- c(NA, 7)\n", `{"N":2,"x":[4.0,5.0],"y":[2,7]}`, nil, []int{0}},
	} {
		b, err := batch(t, c.block, Options{Optional: []string{"y"}, DropMissing: true}, c.name, c.text)
		if err != nil {
			t.Errorf("%s: %v", c.name, err)
		} else if got := compact(t, b.Data); got != c.data || !slices.Equal(b.Dropped, c.dropped) || !slices.Equal(b.Unknown["y"], c.unknown) {
			t.Errorf("%s: got %s, with %v dropped and %v unknown", c.name, got, b.Dropped, b.Unknown)
		}
	}
}

func TestRecords(t *testing.T) {
	const block = "int N; int J; int K; array[N] int<lower=1, upper=J> site; matrix[N, K] x; array[N] int y;"
	const want = `{"J":2,"K":2,"N":2,"site":[2,1],"x":[[0.5,1.0],[2.0,3.0]],"y":[1,0]}`
	const one, other = `{"Site": "Z\u00fcrich", "x": [0.5, 1], "y": true, "note": null}`, `{"y": "no", "x": [2, "3"], "Site": "A \"b\"", "more": {"a": 1}}`
	for name, text := range map[string]string{"list.json": "[" + one + ",\n" + other + "]", "lines.jsonl": one + "\n" + other + "\n"} {
		b, err := batch(t, block, Options{}, name, text)
		outcome{data: want, note: `A "b" = 1, Zürich = 2`}.check(t, b, err)
	}
	for text, want := range map[string]string{
		"[{\"x\": 1},\n{\"z\": 2},\n{\"x\": null}]": "r.json:2: x[2] is missing (an empty cell); 2 values are",
		`[{"x": 1, "x": 2}]`:                        `x is given more than once`,
		`[{"x": 1} {"x": 2}]`:                       `expected "," or "]"`,
		`[{"x": 1},`:                                "found nothing more",
		`[]`:                                        "x and its size N are missing",
	} {
		b, err := batch(t, vector, Options{}, "r.json", text)
		outcome{refusal: want}.check(t, b, err)
	}
}

func TestThousandsAreReadWhereAColumnLeavesNoDoubt(t *testing.T) {
	const block = "int N; vector[N] x;"
	read := outcome{data: `"x":[1200.5,-1250.0,980.0]`, note: "x has separators between its thousands"}
	runTables(t, []tableCase{
		{name: "commas", block: block, text: `x,z|"1,200.5",0|"-1,250",0|980,0`, want: read},
		{name: "commas among semicolons", block: block, text: "x;z|1,200.5;0|-1,250;0|980;0", want: read},
		{name: "points", block: block, text: "x;z|1.200,5;0|-1.250;0|980;0", want: read},
		{name: "points among commas", block: block, text: `x,z|"1.200,5",0|-1.250,0|980,0`, want: read},
		{name: "spaces", block: block, text: "x;z|1\u00a0200,5;0|-1 250;0|980;0", want: read},
		{name: "apostrophes", block: block, text: "x;z|1'200.5;0|-1'250;0|980;0", want: read},
		{name: "millions", block: block, text: `x,z|"1,250",0|"2,000,000",0`, want: outcome{data: `"x":[1250.0,2000000.0]`, note: "thousands"}},
		{name: "whole numbers", block: "int N; array[N] int x;", text: `x,z|"1,293",0|"2,000",0`, want: outcome{data: `"x":[1293,2000]`, note: "thousands"}},
		{name: "whole either way", block: "int N; array[N] int x;", text: `x,z|"1,000",0|"2,000",0`, want: outcome{refusal: `x[1] is "1,000"`}},
		{name: "no proof", block: block, text: `x,z|"1,250",0|980,0`, want: outcome{refusal: `x[1] is "1,250"`}},
	})
}
