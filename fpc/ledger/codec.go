package ledger

import (
	"encoding/binary"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Transactions and objects are fixed-width, big-endian fields, so that each
// has exactly one encoding.

func appendNumber[N ~uint64](buf []byte, n N) []byte {
	return binary.BigEndian.AppendUint64(buf, uint64(n))
}

func appendCount(buf []byte, n int) []byte { return binary.BigEndian.AppendUint16(buf, uint16(n)) }

// reader takes fields off a buffer. After a fault it returns zeros.
type reader struct {
	rest []byte
	bad  bool
}

func (r *reader) take(n int) []byte {
	r.bad = r.bad || n > len(r.rest)
	if r.bad {
		return make([]byte, n)
	}
	field := r.rest[:n]
	r.rest = r.rest[n:]
	return field
}

func (r *reader) byte() byte { return r.take(1)[0] }

func (r *reader) number() uint64 { return binary.BigEndian.Uint64(r.take(8)) }

func (r *reader) address() block.Address { return block.Address(r.take(32)) }

// count reads the length of a list whose items have the given size.
func (r *reader) count(itemBytes int) int {
	n := int(binary.BigEndian.Uint16(r.take(2)))
	r.bad = r.bad || n*itemBytes > len(r.rest)
	if r.bad {
		return 0
	}
	return n
}

// done reports whether the buffer held exactly the fields read.
func (r *reader) done() bool { return !r.bad && len(r.rest) == 0 }
