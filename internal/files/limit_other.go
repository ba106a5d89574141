//go:build !unix

package files

import "math"

// Limit returns how many files the process may have open.
func Limit() int { return math.MaxInt32 }
