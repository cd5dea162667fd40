package slicex

// Range returns the integers from start up to end, which it leaves out.
func Range(start, end int) []int {
	out := make([]int, end-start)
	for i := range out {
		out[i] = start + i
	}
	return out
}
