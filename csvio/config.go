package csvio

import (
	"cmp"
	"encoding/json"
	"io"
	"strconv"
)

// WriteConfig writes the settings of a sample as the JSON that CmdStan saves beside its draws, with the
// values that [Write] puts in the header. name is that of the CSV file.
func WriteConfig(w io.Writer, f *File, name string) error {
	type object = map[string]any
	o := writer{f: f}
	number := func(key, otherwise string) float64 {
		x, _ := strconv.ParseFloat(o.setting(key, otherwise), 64) // 0 if it is none
		return x
	}
	choice := func(value string, settings object) object { return object{"value": value, value: settings} }
	sample := object{"num_samples": len(f.Rows), "num_warmup": number("num_warmup", "0"), "save_warmup": false, "thin": 1, "num_chains": 1,
		"algorithm": choice("fixed_param", object{})}
	if f.hasHMC() {
		sample["adapt"] = object{"engaged": o.setting("engaged", "1") != "0", "delta": number("delta", "0.8")}
		sample["algorithm"] = choice("hmc", object{"engine": choice("nuts", object{"max_depth": number("max_depth", "10")}), "metric": object{"value": o.metric()}})
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(object{
		"stan_major_version": o.setting("stan_version_major", "2"), "stan_minor_version": o.setting("stan_version_minor", "27"),
		"stan_patch_version": o.setting("stan_version_patch", "0"), "model_name": o.setting("model", "model"),
		"method": choice("sample", sample), "id": number("id", "1"), "random": object{"seed": number("seed", "0")},
		"output": object{"file": name, "sig_figs": cmp.Or(f.Digits, 18)},
	})
}
