package sim

import (
	"math/rand/v2"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// forger makes variants of the blocks that an adversary's honest replica signs.
type forger struct {
	process *process
	signer  *block.Signer
	rng     *rand.Rand
	kept    map[place][]block.Verified // what the node serves besides its disk
}

func (f *forger) wrote(b block.Verified) bool {
	c := f.process.replica.Committee()
	return b.Epoch == c.Epoch() && c.ID(b.Author) == f.signer.ID()
}

// forge signs a variant of a block. It reports false if that is not valid.
func (f *forger) forge(b block.Verified, change func(*block.Draft)) (block.Verified, bool) {
	if b.Epoch != f.process.replica.Committee().Epoch() {
		return block.Verified{}, false
	}
	d := block.Draft{
		Round: b.Round, Timestamp: b.Timestamp, Parents: slices.Clone(b.Parents), Votes: b.Votes, Txs: b.Txs,
		Commit: b.Commit, EpochChange: b.EpochChange,
	}
	change(&d)
	forged, err := f.signer.Sign(f.process.replica.Committee(), d)
	return forged, err == nil
}

// keep stores a forged block, so that it is served like any other.
func (f *forger) keep(b block.Verified) {
	at := place{b.Epoch, b.Round}
	f.kept[at] = append(f.kept[at], b)
}

// forgery reports whether a header is that of a block that was kept.
func (f *forger) forgery(h *block.Header) bool {
	return slices.ContainsFunc(f.kept[place{h.Epoch, h.Round}], func(b block.Verified) bool { return b.Ref == h.Ref })
}

// thin drops random parents from a draft for as long as a quorum remains, so
// that its votes and certificates differ from the honest block's.
func (f *forger) thin(d *block.Draft) {
	c := f.process.replica.Committee()
	var stake block.Stake
	for _, p := range d.Parents {
		if p.Round == d.Round-1 {
			stake += c.Stake(p.Author)
		}
	}
	for tries := f.rng.IntN(len(d.Parents) + 1); tries > 0 && len(d.Parents) > 1; tries-- {
		i := 1 + f.rng.IntN(len(d.Parents)-1)
		if p := d.Parents[i]; p.Round == d.Round-1 && stake-c.Stake(p.Author) >= c.Quorum() {
			stake -= c.Stake(p.Author)
			d.Parents = slices.Delete(d.Parents, i, i+1)
		}
	}
}

// invent moves a draft to a round, on parents that do not exist.
func (f *forger) invent(d *block.Draft, round block.Round) {
	d.Round = round
	for i := range d.Parents {
		d.Parents[i].Round, d.Parents[i].Digest = round-1, generator{f.rng}.digest()
	}
}
