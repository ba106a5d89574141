package ledger

import (
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Each change stores the whole register, at no cost to its sender.
func TestRegisterChangesOnlySoOftenAMinute(t *testing.T) {
	for name, request := range map[string]func(i int) (sender int, op Op){
		"many strangers":      func(i int) (int, Op) { return 1000 + i, Apply{1} },
		"one stranger":        func(i int) (int, Op) { return 1000, Apply{block.Stake(i + 1)} },
		"a member applying":   func(i int) (int, Op) { return 3, Apply{block.Stake(i + 2)} },
		"a member approving":  func(i int) (int, Op) { return 3, Approve{addressOf(3), block.Stake(i + 2)} },
		"a repeated approval": func(int) (int, Op) { return 3, Approve{addressOf(3), 2} },
	} {
		t.Run(name, func(t *testing.T) {
			b := newBank(t, 1, 1, 1, 1)
			for range 2 {
				for i := range maxChanges {
					sender, op := request(i)
					b.want("", sender, op)
				}
				b.now += minuteMillis - 1
				sender, op := request(maxChanges)
				b.want("a minute", sender, op)
				b.approve(0, 7, 0) // the other members keep their say
				b.now++
			}
		})
	}
}

func TestUsingUpTheStrangersQuotaCannotKeepANewcomerOut(t *testing.T) {
	b := newBank(t, 1, 1, 1, 1)
	for range maxChanges {
		b.want("", 1000, Apply{1}) // the list stays short
	}
	b.want("a minute", 4, Apply{1})
	b.now += minuteMillis
	b.approve(4, 1, 0, 1, 2)
	b.wantStake(4, 1)
	b.want("has not applied", 0, Approve{addressOf(5), 1})
}
