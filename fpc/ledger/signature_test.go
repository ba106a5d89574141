package ledger

import (
	"crypto/sha512"
	"slices"
	"testing"

	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/curve/scalar"
)

// Verifiers of Ed25519 differ on points with a component of small order, and on
// encodings that are not canonical. Nodes group transactions differently, so each
// of these must have the verdict of ZIP-215 in any company.
func TestOddSignaturesHaveOneVerdict(t *testing.T) {
	b := newBank(t, 1)
	const senderAt = 1 + 32 + 8
	secret, nonce := scalar.NewFromUint64(7), scalar.NewFromUint64(11)
	point := func(s *scalar.Scalar, torsion int) []byte {
		p := curve.NewEdwardsPoint().MulBasepoint(curve.ED25519_BASEPOINT_TABLE, s)
		return curve.NewCompressedEdwardsY().SetEdwardsPoint(p.Add(p, curve.EIGHT_TORSION[torsion]))[:]
	}
	sign := func(key, r []byte, nonce *scalar.Scalar) []byte {
		raw := Tx{Network: b.network, Op: Increment{}}.Sign(keyOf(0)).Bytes
		copy(raw[senderAt:], key)
		digest := Digest(raw)
		hash := sha512.Sum512(slices.Concat(r, key, digest[:]))
		s, err := scalar.NewFromBytesModOrderWide(hash[:])
		must(t, err)
		copy(raw[len(raw)-64:], r)
		must(t, s.Add(s.Mul(s, secret), nonce).ToBytes(raw[len(raw)-32:]))
		return raw
	}

	var good [][]byte
	for torsion := range 64 {
		good = append(good, sign(point(secret, torsion/8), point(nonce, torsion%8), nonce))
	}
	longNeutral := slices.Concat([]byte{0xee}, slices.Repeat([]byte{0xff}, 30), []byte{0x7f}) // y = p + 1
	good = append(good, sign(point(secret, 0), longNeutral, scalar.New()))

	longS, order := slices.Clone(good[0]), make([]byte, 32)
	must(t, scalar.BASEPOINT_ORDER.ToBytes(order))
	for i, carry := 0, 0; i < 32; i++ {
		carry += int(longS[len(longS)-32+i]) + int(order[i])
		longS[len(longS)-32+i], carry = byte(carry), carry>>8
	}
	bad := [][]byte{longS, sign(point(secret, 1), point(nonce, 1), secret)}

	want := func(batch [][]byte, valid int) {
		t.Helper()
		for i, intent := range b.Inspect(batch) {
			if (intent.Err == nil) != (i < valid) {
				t.Errorf("transaction %d of %d: %v", i, len(batch), intent.Err)
			}
		}
	}
	for _, raw := range good {
		want([][]byte{raw}, 1)
	}
	for _, batch := range [][][]byte{nil, good, slices.Repeat(good, 3)} { // a large batch takes another algorithm
		want(batch, len(batch))
		for _, raw := range bad {
			want(append(slices.Clip(batch), raw), len(batch))
		}
	}
}
