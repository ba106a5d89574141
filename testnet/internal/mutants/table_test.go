//go:build mutants

package mutants

import "github.com/mysticeti-go/mysticeti/testnet/internal/sim"

// mutant is one bug. If it survives, sharpen the scenarios or the checker, and
// never the bug.
type mutant struct {
	name string
	// In file, from the module's root, wrong takes the place of right, which
	// must occur exactly once.
	file, right, wrong string
	// want is a pattern for the harm that the bug does. Other violations do not
	// count, so that a side effect cannot stand in for the check under test.
	want string
	// family is where to look for it, if not among the random scenarios.
	family sim.Family
	// with is a pattern for the description of the scenarios that can show it. It
	// only saves the time of running the others.
	with string
}

const fork = `agreement:|diverged`

var mutants = []mutant{
	{
		name: "quorum one short", want: fork,
		file:  "consensus/block/committee.go",
		right: "return 2*c.total/3 + 1",
		wrong: "return max(2*c.total/3, 1)",
	},
	{
		name: "blocks counted instead of authors", want: fork, with: `Penalty:.*Split`,
		file:  "consensus/direct.go",
		right: "if w.blames.Quorum(d.committee) {",
		wrong: `var blames block.Stake
			for i, v := range d.layer(w.votingRound()).blocks() {
				if w.votes()[i] == nil {
					blames += d.committee.Stake(v.Author)
				}
			}
			if blames >= d.committee.Quorum() {`,
	},
	{
		// Gathering a commit certificate breaks before any fork can show.
		name: "every tally counts an author again", want: fork + `|panic:`,
		file:  "consensus/block/tally.go",
		right: "if !t.authors.Has(a) {",
		wrong: "{",
	},
	{
		name: "only the first twin tried", want: fork,
		file:  "consensus/anchor.go",
		right: "w.certified[v.place] != nil {",
		wrong: "w.certified[v.place] != nil && w.certified[v.place] == d.layer(w.Round).of(w.Leader) {",
	},
	{
		name: "cursor by round", want: fork,
		file:  "consensus/committer.go",
		right: "if w.Status == Undecided {",
		wrong: `if w.Status == Undecided {
			if w.Index > 0 {
				c.pass(Slot{w.Round, len(c.waves(w.Round)) - 1})
			}`,
	},
	{
		name: "send before sync", want: `honest twin:|durability:`,
		file:  "node/replica/propose.go",
		right: "r.out.Write.Sync = true",
		wrong: "",
	},
	{
		name: "one certificate commits", want: fork,
		file:  "consensus/direct.go",
		right: "c.certificates.Quorum(d.committee)",
		wrong: "c.certificates.Stake() > 0",
	},
	{
		name: "parents waived below an uncertified floor", want: `liveness:|without its parents`,
		file:  "node/replica/commit.go",
		right: "e.work.retire(e.commitFloor(), r.proposeAgain)",
		wrong: "e.work.retire(e.commitFloor(), r.proposeAgain); r.absorb(e.dag.Collect(e.sequencer.Floor(leader.Round)))",
	},
	{
		name: "collected transactions dropped", want: `liveness: accepted transactions`,
		file:  "node/replica/workload.go",
		right: "proposeAgain(slices.DeleteFunc(slices.Clone(w.borrowings.own(b)), fpc.NeedsVotes))",
		wrong: "_ = fpc.NeedsVotes",
	},
	{
		name: "every twin accepted", want: `memory: \d+ blocks in`, with: `Spam.*40`,
		file:  "consensus/dag.go",
		right: "!d.twins.vouch(d.Holders(b.Ref), b.Round <= d.QuorumRound()+1)",
		wrong: "false",
	},
	{
		name: "no horizon", want: `memory: \d+ blocks are suspended`, with: `Spam.*40`,
		file:  "consensus/dag.go",
		right: "b.Round > d.graph.quorum+Horizon",
		wrong: "false",
	},
	{
		name: "a suspended block is forgotten when its sender's share is full", want: `liveness:`,
		family: sim.GeneratedFamily, with: `SuspendedBytes`,
		file:  "consensus/suspended.go",
		right: "s.evict(slices.MaxFunc(",
		wrong: "s.abandon(slices.MaxFunc(",
	},
	{
		name: "a reloaded body is not inspected", want: fork, family: sim.GeneratedFamily,
		file:  "fpc/internal/checkpoint/checkpointer.go",
		right: "execute.\n\t\tc.ledger.Inspect(b.Txs)",
		wrong: "",
	},
	{
		name: "lock not synced", want: `locks:|conflict:`,
		file:  "fpc/locks.go",
		right: "l.state.Put(page.key, page.value)",
		wrong: "",
	},
	{
		name: "a start forgets what waits for votes", want: fork,
		file:  "fpc/internal/checkpoint/tally.go",
		right: "y.store.Put(kv.UnsettledKey(t.ref), kv.Present)",
		wrong: "",
	},
	{
		name: "window ignored", want: `finality:`,
		file:  "fpc/internal/rules/window.go",
		right: "return round <= target+w.Length",
		wrong: "return true",
	},
	{
		name: "epoch bit ignored", want: `finality:`,
		file:  "fpc/target.go",
		right: "reach != nil && !b.EpochChange",
		wrong: "reach != nil",
	},
	{
		name: "vote on an input that is not final", want: `inputs:`,
		file:  "fpc/vote.go",
		right: "inFinal)",
		wrong: "inExecuted)",
	},
}
