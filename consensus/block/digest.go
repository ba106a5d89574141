package block

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
)

// Digest is a SHA-256 hash. As text it is lower-case hex.
type Digest [32]byte

// Sum hashes the parts behind a domain, which keeps one kind of value from
// passing for another. The parts must be unambiguous when joined.
func Sum(domain string, parts ...[]byte) Digest {
	h := sha256.New()
	h.Write([]byte(domain))
	for _, p := range parts {
		h.Write(p)
	}
	var d Digest
	h.Sum(d[:0])
	return d
}

// ParseDigest reads 64 hex digits, in either case.
func ParseDigest(s string) (Digest, error) {
	var d Digest
	s = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(s)), "0x")
	if len(s) != 2*len(d) {
		return d, fmt.Errorf("want 64 hex digits, got %d characters", len(s))
	}
	if _, err := hex.Decode(d[:], []byte(s)); err != nil {
		return Digest{}, fmt.Errorf("want 64 hex digits, got %q", s)
	}
	return d, nil
}

func (d Digest) String() string { return hex.EncodeToString(d[:]) }

// Short returns the first eight hex digits, for logs.
func (d Digest) Short() string { return hex.EncodeToString(d[:4]) }

// MarshalText implements encoding.TextMarshaler.
func (d Digest) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, d[:]), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Digest) UnmarshalText(text []byte) (err error) {
	*d, err = ParseDigest(string(text))
	return err
}

// digestReader collects the digest fields of one message, and remembers
// whether any had the wrong length.
type digestReader struct{ bad bool }

func (r *digestReader) read(field []byte) Digest {
	if len(field) != len(Digest{}) {
		r.bad = true
		return Digest{}
	}
	return Digest(field)
}
