package faulty

import (
	"slices"
	"time"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// keptRounds is how many rounds the member remembers. The longest twin chain fits.
const keptRounds = 1024

// heard is a validator's block. Validators are honest, so nothing in it is checked.
type heard struct {
	*block.Header
	raw    []byte
	txs    int
	signed bool // whether any of the transactions is
}

// skim reads an encoded block without hashing its body.
func skim(raw []byte) (heard, error) {
	const firstTx = 4 // after the header, the signature, the parents and the votes
	b := heard{raw: raw}
	var fields [firstTx][]byte
	for i := 0; len(raw) > 0; i++ {
		field, n := protowire.ConsumeBytes(raw[1:])
		if n < 0 || i >= firstTx && len(field) == 0 {
			return heard{}, block.ErrMalformed
		}
		raw = raw[1+n:]
		if i < firstTx {
			fields[i] = field
			continue
		}
		b.txs++
		b.signed = b.signed || block.Kind(field[0]) == block.KindSigned
	}
	var err error
	b.Header, err = block.DecodeHeader(slices.Concat(fields[1], fields[0]))
	return b, err
}

// layer is the validators' blocks of one round, in order of arrival.
type layer struct {
	round   block.Round
	blocks  []heard
	authors block.Tally
	// quorumAt is when the blocks made a quorum, or zero.
	quorumAt time.Time
}

func (l layer) refs() []block.Ref {
	refs := make([]block.Ref, len(l.blocks))
	for i, b := range l.blocks {
		refs[i] = b.Ref
	}
	return refs
}

// layers is the latest rounds of an epoch.
type layers struct {
	committee *block.Committee
	ring      [keptRounds]layer
	top       block.Round
}

func (ls *layers) at(r block.Round) layer {
	if l := ls.ring[r%keptRounds]; l.round == r {
		return l
	}
	return layer{round: r}
}

func (ls *layers) add(b heard, now time.Time) {
	l := ls.at(b.Round)
	if b.Round+keptRounds <= ls.top || l.authors.Has(b.Author) {
		return
	}
	b.raw = nil
	l.blocks = append(l.blocks, b)
	l.authors.Add(ls.committee, b.Author)
	if l.quorumAt.IsZero() && l.authors.Quorum(ls.committee) {
		l.quorumAt = now
	}
	ls.ring[b.Round%keptRounds], ls.top = l, max(ls.top, b.Round)
}
