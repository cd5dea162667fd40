package proc

func addressLimit() float64 { return unlimited }
