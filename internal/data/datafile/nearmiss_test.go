package datafile

import (
	"testing"

	"github.com/stanwvo/stanwvo/internal/data/standata"
)

func TestNearMisses(t *testing.T) {
	const block = "int N; int K; real prior_scale; real dose; vector[N] y;"
	const unchanged = `{"K":3,"N":2,"dose":1.0,"prior_scale":2.0,"y":[5.0,6.0]}`
	carried := Options{Defaults: standata.Data{"dose": standata.Real(1), "prior_scale": standata.Real(2), "K": standata.Int(3)}}
	for _, c := range []struct {
		name, text string
		want       outcome
	}{
		{"case.json", `{"Dose": 4, "y": [5, 6]}`, outcome{refusal: `"Dose" = 4, which the program does not declare; the constant dose = 1`}},
		{"punctuation.R", "prior.scale <- 9\ny <- 5:6", outcome{refusal: `"prior.scale" = 9`}},
		{"space.csv", "Prior Scale,y\n9,5\n9,6\n", outcome{refusal: `"Prior Scale" = 9`}},
		{"typo.json", `{"dsoe": 4, "y": [5, 6]}`, outcome{refusal: `"dsoe" = 4`}},
		{"typo.csv", "doses,y\n4,5\n4,6\n", outcome{refusal: `"doses" = 4`}},
		{"letter.json", `{"k": 4, "y": [5, 6]}`, outcome{refusal: `"k" = 4`}},
		{"varying.csv", "Dose,y\n1,5\n4,6\n", outcome{refusal: `"Dose", which`}},
		{"text.json", `{"DOSE": "4 mg", "y": [5, 6]}`, outcome{refusal: `"DOSE", which`}},

		{"same.json", `{"Dose": 1, "y": [5, 6]}`, outcome{data: unchanged, note: "dose has the same value"}},
		{"both.json", `{"Dose": 4, "dose": 1, "y": [5, 6]}`, outcome{data: unchanged, note: `"Dose" = 4, which is not used`}},
		{"size.json", `{"n": 7, "y": [5, 6]}`, outcome{data: unchanged, note: "the program declares N = 2"}},
		{"other words.csv", "n,k,nose,y\n7,1,long,5\n8,2,short,6\n", outcome{data: unchanged}},
	} {
		t.Run(c.name, func(t *testing.T) {
			b, err := batch(t, block, carried, c.name, c.text)
			c.want.check(t, b, err)
		})
	}

	t.Run("config", func(t *testing.T) {
		config, err := FromAny(map[string]any{"Dose": 4})
		if err != nil {
			t.Fatal(err)
		}
		f, err := Parse("2.json", []byte(`{"y": [5, 6]}`))
		if err != nil {
			t.Fatal(err)
		}
		_, err = f.Over(config).Batch(declare(t, block), carried)
		wantError(t, err, `the config has "Dose" = 4`)
	})
}
