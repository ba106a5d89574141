package bench

import (
	"math"
	"math/bits"
	"time"
)

// precisionBits sets the width of a bucket: under 1% of its value.
const precisionBits = 7

// histogram counts latencies in constant memory. Each doubling of the
// microseconds is cut into equal buckets.
type histogram struct {
	buckets [64 << precisionBits]int64
	count   int64
}

func (h *histogram) add(d time.Duration) {
	micros := uint64(max(d.Microseconds(), 0))
	shift := max(bits.Len64(micros)-precisionBits-1, 0)
	h.buckets[shift<<precisionBits+int(micros>>shift)]++
	h.count++
}

func (h *histogram) merge(o *histogram) {
	for i := range h.buckets {
		h.buckets[i] += o.buckets[i]
	}
	h.count += o.count
}

// quantile returns milliseconds, or 0 if the histogram is empty. It gives the
// top of a bucket, so it never flatters.
func (h *histogram) quantile(q float64) float64 {
	rank := int64(math.Ceil(q * float64(h.count)))
	i := 0
	for seen := h.buckets[0]; seen < rank; seen += h.buckets[i] {
		i++
	}
	shift := max(i>>precisionBits-1, 0)
	top := uint64(i-shift<<precisionBits+1)<<shift - 1
	return float64(top) / 1000
}
