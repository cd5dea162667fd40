// Package structure has no code. Its tests hold the source tree to its promises: that the exported
// Go names stay as they were released, and that imports run in one direction.
package structure
