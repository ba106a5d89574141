package ledger

import (
	"bytes"
	"crypto/ed25519"
	"encoding/hex"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func samples(network block.Digest) (all [][]byte) {
	to := addressOf(1)
	for _, op := range []Op{Transfer{to}, Split{[]Payment{{to, 1}}}, Merge{}, Increment{}, Deposit{1}, Draw{1}, Apply{1}, Approve{to, 1}} {
		tx := Tx{Network: network, Op: op}
		if _, spends := op.needs(); spends {
			tx.Coins = []block.Input{{ID: block.Digest{7}, Version: 1}}
		}
		all = append(all, tx.Sign(keyOf(0)).Bytes)
	}
	return all
}

// The encoding is spelt out, and signed by another implementation of Ed25519.
func TestGoldenTransaction(t *testing.T) {
	private := ed25519.NewKeyFromSeed(make([]byte, 32))
	zeros := strings.Repeat("00", 31)
	body, err := hex.DecodeString("01" + "aa" + zeros + "0000000000000002" + hex.EncodeToString(private[32:]) +
		"0000000000000003" + "0001" + "bb" + zeros + "0000000000000004" + "01" + "cc" + zeros)
	must(t, err)
	digest := block.Sum("mysticeti/transaction\x00", body)
	got := Tx{
		Network: block.Digest{0xaa}, LastEpoch: 2, Nonce: 3,
		Coins: []block.Input{{ID: block.Digest{0xbb}, Version: 4}}, Op: Transfer{block.Address{0xcc}},
	}.Sign(NewKey([32]byte{}))
	if want := slices.Concat(body, ed25519.Sign(private, digest[:])); !bytes.Equal(got.Bytes, want) || got.Digest != digest {
		t.Fatalf("got %x, want %x", got.Bytes, want)
	}
}

func TestBatchAndSingleVerificationAgree(t *testing.T) {
	b := newBank(t, 1)
	good := samples(b.network)
	// The neutral point as key and as R: verifiers differ on such signatures.
	odd := slices.Clone(good[0])
	copy(odd[1+32+8:], []byte{0: 1, 31: 0})
	copy(odd[len(odd)-64:], []byte{0: 1, 63: 0})
	good = append(good, odd)
	bad := [][]byte{nil, good[0][:100], samples(block.Digest{})[0], append(slices.Clone(good[0]), 0)}
	for i := range good[0] {
		bad = append(bad, slices.Clone(good[0]))
		bad[len(bad)-1][i] ^= 1
	}
	for _, batch := range [][][]byte{good, slices.Concat(good, bad)} {
		for i, intent := range b.Inspect(batch) {
			alone := b.Inspect(batch[i : i+1])[0]
			if want := i < len(good); (intent.Err == nil) != want || (alone.Err == nil) != want {
				t.Errorf("transaction %d: %v in a batch, %v alone", i, intent.Err, alone.Err)
			}
		}
	}
}

// Whatever decodes has exactly one encoding.
func FuzzDecode(f *testing.F) {
	for _, raw := range samples(block.Digest{}) {
		_, err := Decode(raw)
		must(f, err)
		f.Add(raw)
	}
	key := keyOf(0)
	f.Fuzz(func(t *testing.T, raw []byte) {
		tx, err := Decode(raw)
		if err != nil {
			return
		}
		again := tx.Sign(key).Bytes
		if copy(again[1+32+8:], tx.Sender[:]); Digest(again) != Digest(raw) {
			t.Fatalf("%x came back as %x", raw, again)
		}
	})
}

func FuzzDecodeRegister(f *testing.F) {
	seat := Seat{addressOf(0), 1}
	f.Add(Register{[]Seat{seat}, []Proposal{{seat, []block.Address{addressOf(1)}}}, quota{7, []usage{{addressOf(1), 2}}}}.encode())
	f.Add(data(KindCoin, 1))
	f.Fuzz(func(t *testing.T, raw []byte) {
		o := block.Object{Data: raw}
		g, err := DecodeRegister(o)
		if err != nil {
			return
		}
		again, err := DecodeRegister(block.Object{Data: g.encode()})
		if err != nil || !reflect.DeepEqual(g, again) || KindOf(o) != KindRegister || Coins(o) != 0 {
			t.Fatalf("%v came back as %v, %v", g, again, err)
		}
	})
}
