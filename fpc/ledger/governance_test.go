package ledger

import (
	"math"
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func (b *bank) approve(validator int, stake block.Stake, members ...int) {
	b.t.Helper()
	for _, m := range members {
		b.want("", m, Approve{addressOf(validator), stake})
	}
}

func (b *bank) wantStake(validator int, want block.Stake) {
	b.t.Helper()
	if b.nextEpoch(); stakeOf(b.committee, addressOf(validator)) != want {
		b.t.Fatalf("validator %d has stake %d, want %d", validator, stakeOf(b.committee, addressOf(validator)), want)
	}
}

// flood fills the list of applications, in a minute of its own.
func (b *bank) flood() {
	b.now += minuteMillis
	defer func() { b.now += minuteMillis }()
	for i := range maxApplications {
		b.want("", 1000+i, Apply{1})
	}
}

func TestJoinChangeStakeAndLeave(t *testing.T) {
	b := newBank(t, 1, 1, 1, 1)
	b.want("has not applied", 0, Approve{addressOf(4), 1})
	b.want("", 4, Apply{1})
	b.want("has not applied", 0, Approve{addressOf(4), 2})
	b.want("only a member", 4, Approve{addressOf(4), 1})
	b.approve(4, 1, 0, 1, 1, 1)
	b.wantStake(4, 0)
	b.approve(4, 1, 2)
	b.want("already", 3, Approve{addressOf(4), 1})
	b.wantStake(4, 1)

	b.approve(4, 6, 0, 1, 2, 3)
	b.wantStake(4, 6)
	b.want("", 4, Apply{0})
	b.approve(4, 0, 0, 1, 2, 3) // four of five members, but not a quorum of stake
	b.wantStake(4, 6)
	b.approve(4, 0, 4)
	b.wantStake(4, 0)
}

func TestRemovedMembersApprovalsLapse(t *testing.T) {
	b := newBank(t, 1, 1, 1, 1)
	b.approve(0, 9, 3)
	b.approve(3, 0, 0, 1, 2)
	b.wantStake(3, 0)
	b.approve(0, 9, 0, 1)
	b.wantStake(0, 1)
}

func TestUnworkableCommitteesAreRefused(t *testing.T) {
	b := newBank(t, 1)
	b.want("could not work", 0, Approve{addressOf(0), 0})
	b.want("could not work", 1, Apply{block.MaxTotalStake})
	b.want("could not work", 1, Apply{math.MaxUint64})
	b.want("not in the next", 1, Apply{0})
	b.flood()
	b.want("not a key", 0, Approve{block.Address{1}, 1}) // the neutral point
	b.want("not a key", 0, Approve{block.Address{2}, 1}) // no point at all
	newBank(t, slices.Repeat([]block.Stake{1}, block.MaxValidators)...).want("could not work", 999, Apply{1})
}

func TestSpamCannotKeepANewcomerOut(t *testing.T) {
	b := newBank(t, 1, 1, 1, 1)
	b.want("", 4, Apply{1})
	b.flood()
	b.approve(4, 1, 0)
	b.flood()
	for stake := range block.Stake(maxApprovals) {
		b.now += minuteMillis / maxChanges * 2
		b.approve(3, stake+2, 3)
	}
	b.want("", 3, Apply{9999})
	b.approve(5, 1, 0)
	b.approve(4, 1, 1, 2)
	b.wantStake(4, 1)
}

// Each member uses up its share of approvals while the committee is small.
func TestRegisterStaysWithinAnObjectAsTheCommitteeGrows(t *testing.T) {
	b := newBank(t, 1<<30, 1, 1, 1)
	b.flood()
	for size := 4; size <= block.MaxValidators; size++ {
		for stake := range block.Stake(maxApprovals / size) {
			b.now += minuteMillis
			b.approve(size-1, stake+2, size-1)
		}
		if size < block.MaxValidators {
			b.approve(size, 1, 0)
			b.nextEpoch()
		}
		if n := len(b.objects[RegisterID()].Data); n > block.MaxObjectBytes {
			t.Fatalf("the register has %d bytes with %d members", n, size)
		}
	}
	for member := 1; member < block.MaxValidators; member++ { // all of them in the quota
		b.approve(member, 2, member)
	}
	if n := len(b.objects[RegisterID()].Data); n > block.MaxObjectBytes {
		t.Fatalf("the register has %d bytes once every member has changed it", n)
	}
}
