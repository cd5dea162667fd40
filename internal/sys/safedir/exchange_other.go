//go:build !linux && !darwin

package safedir

import "errors"

// exchange would swap two paths in one step, which this system cannot do.
func exchange(_, _ string) error {
	return errors.ErrUnsupported
}
