//go:build !amd64 || noasm

package linalg

func dot4(out *[4]float64, x *[4][]float64, y []float64)          { dot4Go(out, x, y) }
func dot4x3(out *[3][4]float64, x *[4][]float64, y *[3][]float64) { dot4x3Go(out, x, y) }
func axpy4(y []float64, c *[4]float64, x *[4][]float64)           { axpy4Go(y, c, x) }
func rotate(x, y []float64, c, s float64)                         { rotateGo(x, y, c, s) }
