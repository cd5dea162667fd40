package datafile

import (
	"slices"
	"testing"
)

func TestLabels(t *testing.T) {
	const (
		sites   = "int N; int J; array[N] int<lower=1, upper=J> g;"
		matches = sites + "array[N] int<lower=1, upper=J> h;"
		rating  = "int N; array[N] int<lower=1, upper=3> g;"
		three   = "g,z|North,0|Old Town,0|Harbour,0"
	)
	count, ordered := []string{"J"}, Options{Levels: lists{"g": {"low", "middle", "high"}}}
	anyLevels, dropped := Options{Levels: lists{"g": {}}}, Options{Fresh: []string{"N", "J"}}
	runTables(t, []tableCase{
		{name: "sorted", block: sites, text: three, want: outcome{data: `{"J":3,"N":3,"g":[2,3,1]}`, note: "Harbour = 1, North = 2, Old Town = 3"}},
		{name: "new after old", block: sites, first: three, constants: count, text: "g|Zoo|North|Airport",
			want: outcome{data: `{"J":5,"N":3,"g":[5,2,4]}`, note: "new labels of g are numbered Airport = 4, Zoo = 5"}},
		{name: "none new", block: sites, first: three, constants: count, text: "g|North", want: outcome{data: `{"J":3,"N":1,"g":[2]}`}},
		{name: "no rows", block: sites, first: three, constants: count, text: "g", want: outcome{data: `{"J":3,"N":0,"g":[]}`}},
		{name: "no rows at first", block: sites, text: "g", want: outcome{refusal: "a header but no rows"}},
		{name: "shared by size", block: matches, text: "g,h|Rome,Bari|Bari,Como", want: outcome{data: `{"J":3,"N":2,"g":[3,1],"h":[1,2]}`, note: "of g and h"}},
		{name: "an index without bounds", block: "int N; int J; array[N] int g;", opts: Options{Indexes: map[string]string{"g": "J"}}, text: three,
			want: outcome{data: `"J":3`, note: "Harbour"}},
		{name: "no index", block: "int N; array[N] int g;", text: three, want: outcome{refusal: "levels: {g: [Harbour, North, Old Town]}"}},
		{name: "room for more", block: sites, text: three, config: map[string]any{"J": 9}, want: outcome{data: `"J":9`, note: "Harbour"}},
		{name: "no room", block: sites, text: three, config: map[string]any{"J": 2}, want: outcome{refusal: "J is 2, but g has 3 labels"}},
		{name: "yes and no", block: sites, text: "g|yes|no", want: outcome{data: `"g":[2,1]`, note: "no = 1"}},
		{name: "None", block: sites, text: "g|None|Drug", want: outcome{data: `"g":[2,1]`, note: "None = 2"}},
		{name: "quotes and accents", block: sites, text: "g,z|\"Caf\u00e9 \"\"A\"\"\",0|\"Cafe\u0301 \"\"A\"\"\",0", want: outcome{data: `"g":[1,1]`, note: `Café "A" = 1`}},
		{name: "a legacy code page", block: sites, text: "g|Zürich|Z\xfcrich", want: outcome{refusal: `data:3: "Z\xfcrich" cannot be read, since the file's encoding is not UTF-8`}},
		{name: "colour codes", block: sites, text: "g|\x1b[31mred", want: outcome{data: `"g":[1]`, note: `\x1b[31mred = 1`}},

		{name: "another case", block: sites, first: three, text: "g|North|north", want: outcome{refusal: `data:3: g has both "North" and "north"`}},
		{name: "another spacing", block: sites, text: "g,z|Old Town,0|OldTown,0", want: outcome{refusal: "two spellings"}},
		{name: "lost zeros", block: sites, opts: anyLevels, first: "g|007|12", text: "g|7", want: outcome{refusal: `both "007" and "7"`}},
		{name: "another punctuation", block: sites, first: three, text: "g|Old-Town", asks: `both "Old Town" and "Old-Town"`, answer: "label:Old-Town=same", want: outcome{data: `{"J":3,"N":1,"g":[3]}`}},
		{name: "accents in one batch", block: sites, text: "g|Zürich|Zurich", asks: "two spellings", answer: "label=same", want: outcome{data: `"g":[1,1]`, note: "Zurich = 1"}},
		{name: "a slip", block: sites, first: three, text: "g|Norht|North", asks: `data:2: g has both "North" and "Norht"`, answer: "label:Norht=same", want: outcome{data: `"g":[2,2]`}},
		{name: "no slip after all", block: sites, first: three, text: "g|Forth", asks: "two spellings", answer: "label:Forth=new", want: outcome{data: `"g":[4]`, note: "Forth = 4"}},
		{name: "a slip for a level", block: sites, opts: ordered, text: "g|hihg", asks: "two spellings", answer: "label=same", want: outcome{data: `"g":[3]`, note: "high = 3"}},
		{name: "a spelling is remembered", block: sites, opts: Options{Answers: map[string]string{"label": "same"}}, first: "g|Old Town|Old-Town", text: "g|Old-Town", want: outcome{data: `{"J":1,"N":1,"g":[1]}`}},
		{name: "other digits", block: sites, first: "g|Ward1|North", text: "g|Ward2|Ward10", want: outcome{data: `"g":[4,3]`, note: "Ward2"}},
		{name: "other dashes between digits", block: sites, text: "g|P1-11|P11-1", want: outcome{data: `"g":[1,2]`, note: "P1-11"}},
		{name: "the old are as close", block: sites, first: "g|ArmA|ArmB|LabX", text: "g|ArmC|LabY", want: outcome{data: `"g":[4,5]`, note: "ArmC"}},
		{name: "only short ones are", block: sites, first: "g|Iran|Iraq|Germany|Ward12|Ward13", text: "g|Germny", want: outcome{refusal: "two spellings"}},
		{name: "single letters", block: sites, first: "g|A", text: "g|B", want: outcome{data: `"g":[2]`, note: "B = 2"}},
		{name: "ids as floats", block: sites, opts: anyLevels, first: "g|101|100000", text: "g,z|101.0,0|1e+05,0|102.00,0", want: outcome{data: `"g":[2,1,3]`, note: "102 = 3"}},
		{name: "floats first", block: sites, opts: anyLevels, first: `[{"g": 101.0}, {"g": 102.0}]`, text: "g;z|102;0|101,0;0", want: outcome{data: `"g":[2,1]`}},
		{name: "levels as floats", block: sites, opts: Options{Levels: lists{"g": {"7.0", "3.0"}}}, text: "g|3", want: outcome{data: `"g":[2]`, note: "3.0 = 2"}},
		{name: "blood groups", block: sites, text: "g|A+|A-", want: outcome{data: `"g":[1,2]`, note: "A+ = 1"}},
		{name: "genotypes", block: sites, opts: Options{Levels: lists{"g": {"AA", "Aa", "aa"}}}, text: "g|aa|Aa", want: outcome{data: `"g":[3,2]`, note: "AA = 1"}},
		{name: "a subtotal", block: sites, text: "z,g|0,North|0,Subtotal|0,South", want: outcome{refusal: `data:3: g has the label "Subtotal"`}},
		{name: "a failed formula", block: sites, text: "z,g|0,North|0,#REF!", want: outcome{refusal: "may not be a group"}},

		{name: "a slip among numbers", block: sites, text: "g|1|2|2a", want: outcome{refusal: `g[3] is "2a", not a plain number`}},
		{name: "units throughout", block: vector, text: "x|12 kg|3kg|-9 days 00:00:00", want: outcome{refusal: "without words or units"}},
		{name: "words throughout", block: vector, text: "x|red|green|2nd", want: outcome{refusal: "a category with more than two labels"}},
		{name: "numbers as labels", block: sites, opts: anyLevels, first: "g|1042|2a", constants: count, text: "g|17|1042", want: outcome{data: `"g":[3,1]`, note: "17 = 3"}},
		{name: "numbers after labels", block: sites, first: three, constants: count, text: "g|1|2", want: outcome{refusal: "where labels are expected"}},
		{name: "JSON after labels", block: sites, first: three, constants: count, text: `{"g": [1]}`, want: outcome{refusal: "levels: {g: [Harbour, North, Old Town]}"}},
		{name: "numbers beside labels", block: matches, text: "g,h|Rome,1", want: outcome{refusal: "h[1] is \"1\", a number"}},
		{name: "labels after numbers", block: sites, first: "g,J|1,2", constants: count, text: "g|North", want: outcome{refusal: "the earlier data numbered these groups"}},
		{name: "levels after numbers", block: sites, first: "g,J|1,2", constants: count, later: ordered, text: "g|high", want: outcome{data: `"J":3,"N":1,"g":[3]`, note: "low = 1"}},

		{name: "levels", block: sites, opts: ordered, text: "g|high|low", want: outcome{data: `{"J":3,"N":2,"g":[3,1]}`, note: "middle = 2"}},
		{name: "levels are remembered", block: rating, opts: ordered, first: "g|low", text: "g|middle", want: outcome{data: `"g":[2]`}},
		{name: "numbers after levels", block: rating, opts: ordered, first: "g|low", text: `{"g": [3]}`, want: outcome{data: `"g":[3]`}},
		{name: "levels after JSON", block: rating, opts: ordered, first: `{"g": [3]}`, text: "g|middle", want: outcome{data: `"g":[2]`}},
		{name: "not a level", block: rating, opts: ordered, text: "g|top", want: outcome{refusal: "levels: {g: [low, middle, high, top]}"}},
		{name: "levels in another order", block: sites, first: "g|high|low", later: ordered, text: "g|low", want: outcome{refusal: "but were high, low"}},
		{name: "numeric levels of a later index", block: matches, opts: Options{Levels: lists{"h": {"2", "1"}}}, text: "g,h|1,2",
			want: outcome{data: `"g":[2],"h":[1]`, note: "2 = 1"}},
		{name: "NA as a level", block: sites, opts: Options{Levels: lists{"J": {"NA", "ZA"}}}, text: "g|NA", want: outcome{data: `"g":[1]`, note: "NA = 1"}},
		{name: "levels of an outcome", block: "int N; array[N] int<lower=0, upper=1> y;", opts: Options{Levels: lists{"y": {"dead", "alive"}}},
			text: "y|alive|dead", want: outcome{data: `"y":[1,0]`, note: "dead = 0"}},
		{name: "levels of a predictor", block: matrix, opts: Options{Columns: lists{"x": {"Sex"}}, Levels: lists{"Sex": {"M", "F"}}},
			first: "Sex|M", text: "Sex|F|M", want: outcome{data: `"x":[[1.0],[0.0]]`}},
		{name: "three levels of a real", block: "int N; vector[N] g;", opts: ordered, text: "g|low", want: outcome{refusal: "can only have two"}},
		{name: "levels of nothing", block: vector, opts: ordered, text: "x|1", want: outcome{refusal: `gives levels to "g"`}},
		{name: "levels of an unused column", block: vector, opts: ordered, text: "x,g|1,low", want: outcome{data: `"x":[1.0]`}},

		{name: "dropped", block: sites, opts: dropped, first: three, text: "g|Zoo|Airport", want: outcome{data: `{"J":2,"N":2,"g":[2,1]}`}},
		{name: "dropped and back", block: sites, opts: dropped, first: three, text: "g|Zoo|NORTH", want: outcome{data: `"g":[2,1]`}},
		{name: "dropped and appended to", block: sites, opts: dropped, first: "g|North", later: Options{Appended: true}, text: "g|North|Airport", want: outcome{data: `"g":[1,2]`}},
		{name: "dropped numerals", block: sites, opts: Options{Fresh: dropped.Fresh, Levels: anyLevels.Levels}, first: "g|1042", text: "g|2077", want: outcome{data: `{"J":1,"N":1,"g":[1]}`}},
		{name: "dropped, then numbers", block: sites, opts: dropped, first: three, text: "g,J|1,1", want: outcome{data: `"g":[1]`}},
		{name: "dropped, after numbers", block: sites, opts: dropped, first: "g,J|1,1", text: "g|Zoo", want: outcome{data: `"g":[1]`, note: "anew in each batch"}},
	})
}

func TestOnlyOurNumberingNeedsProof(t *testing.T) {
	b, err := batch(t, "int N; int J; array[N] int<lower=1, upper=J> g; array[N] int<lower=1, upper=2> h;",
		Options{Levels: lists{"h": {"b", "a"}}}, "1.csv", "g,h\nx,a\n")
	if ours := b.Coding.Numbered(); err != nil || len(ours) != 1 || ours[0].Size != "J" || !slices.Equal(ours[0].Of, []string{"g"}) {
		t.Errorf("got %v, %v", ours, err)
	}
}

func TestPaddingIsNoPartOfALabel(t *testing.T) {
	b, err := batch(t, "int N; int J; array[N] int<upper=J> g;", Options{}, "1.csv", "g,x\nNorth\x00,1\nNorth,2\n")
	outcome{data: `"g":[1,1]`, note: "North = 1"}.check(t, b, err)
}
