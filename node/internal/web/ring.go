package web

import "slices"

// ring holds the latest values, up to the capacity that it was made with.
type ring[T any] struct {
	values []T
	oldest int
}

func newRing[T any](size int) ring[T] { return ring[T]{values: make([]T, 0, size)} }

func (r *ring[T]) add(v T) {
	if len(r.values) < cap(r.values) {
		r.values = append(r.values, v)
		return
	}
	r.values[r.oldest] = v
	r.oldest = (r.oldest + 1) % len(r.values)
}

// all returns a copy, oldest first.
func (r *ring[T]) all() []T { return slices.Concat(r.values[r.oldest:], r.values[:r.oldest]) }
