package bench

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"slices"
)

// stampBytes is a lane's random ID, then a sequence number.
const stampBytes = 8 + 8

func stamp(tx []byte, lane uint64, seq int64) {
	binary.BigEndian.PutUint64(tx, lane)
	binary.BigEndian.PutUint64(tx[8:], uint64(seq))
}

// readStamp returns the sequence number of a transaction that is the lane's.
func readStamp(tx []byte, lane uint64) (seq int64, ok bool) {
	if len(tx) < stampBytes || binary.BigEndian.Uint64(tx) != lane {
		return 0, false
	}
	return int64(binary.BigEndian.Uint64(tx[8:])), true
}

// payloads makes batches in a buffer that it reuses. Every byte is fresh, or a
// store that compresses would look better than it is; AES is the cheapest source.
type payloads struct {
	lane  uint64
	size  int
	noise cipher.Stream
	buf   []byte
	txs   [][]byte
	// unused is how much of buf no node has accepted.
	unused int
}

func newPayloads(lane uint64, size int) *payloads {
	var key, iv [aes.BlockSize]byte
	_, _ = rand.Read(key[:]) // never fails
	aesBlock, err := aes.NewCipher(key[:])
	if err != nil {
		panic(err) // the key has a valid length
	}
	return &payloads{lane: lane, size: size, noise: cipher.NewCTR(aesBlock, iv[:])}
}

// batch returns the span's transactions, which are valid until the next call.
func (p *payloads) batch(s span) [][]byte {
	size := int(s.len()) * p.size
	if size > p.unused {
		p.buf = slices.Grow(p.buf[:0], size)[:size]
		p.noise.XORKeyStream(p.buf, p.buf)
	}
	p.unused = 0
	p.txs = p.txs[:0]
	for i := range int(s.len()) {
		tx := p.buf[i*p.size : (i+1)*p.size]
		stamp(tx, p.lane, s.from+int64(i))
		p.txs = append(p.txs, tx)
	}
	return p.txs
}

// refused lets the next batch have the last one's noise, so that an overload
// takes less of the processor from the nodes.
func (p *payloads) refused() { p.unused = len(p.buf) }
