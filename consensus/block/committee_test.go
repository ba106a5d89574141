package block

import (
	"slices"
	"strings"
	"testing"
)

func TestQuorum(t *testing.T) {
	equal := func(n int) []Stake { return slices.Repeat([]Stake{1}, n) }
	for _, test := range []struct {
		stakes         []Stake
		quorum, faulty Stake
	}{
		{equal(1), 1, 0}, {equal(2), 2, 0}, {equal(3), 3, 0}, {equal(4), 3, 1},
		{equal(5), 4, 1}, {equal(6), 5, 1}, // 2f+1 would be 3, and two such sets need not share an honest member
		{equal(7), 5, 2}, {equal(MaxValidators), 171, 85},
		{[]Stake{10, 10, 1}, 15, 6}, {[]Stake{MaxTotalStake - 1, 1}, 733007751851, 366503875925},
	} {
		if c := committeeOf(t, test.stakes...); c.Quorum() != test.quorum || c.Faulty() != test.faulty {
			t.Errorf("got quorum %d and faulty %d, want %+v", c.Quorum(), c.Faulty(), test)
		}
	}
}

func TestTallyCountsEachAuthorOnce(t *testing.T) {
	c := committeeOf(t, 10, 10, 1)
	var tally Tally
	for _, a := range []Author{0, 2, 0, 2} {
		tally.Add(c, a)
	}
	if tally.Stake() != 11 || tally.Quorum(c) || tally.Has(1) {
		t.Errorf("two authors of three make %+v", tally)
	}
	if tally.Add(c, 1); !tally.Quorum(c) {
		t.Error("all authors are no quorum")
	}
}

func TestAuthorSet(t *testing.T) {
	var a, b AuthorSet
	for _, author := range []Author{255, 0, 64, 63, 130} {
		a.Add(author)
	}
	a.Remove(63)
	b.Add(255)
	b.Add(1)
	union, both := slices.Collect(a.Union(b).All()), slices.Collect(a.Intersect(b).All())
	if !slices.Equal(union, []Author{0, 1, 64, 130, 255}) || !slices.Equal(both, []Author{255}) {
		t.Errorf("union %v, intersection %v", union, both)
	}
}

func TestBadCommittees(t *testing.T) {
	id := signerOf(0).ID()
	for want, members := range map[string][]Member{
		"not 0":                       nil,
		"not 257":                     make([]Member, MaxValidators+1),
		"listed twice":                {{id, 1}, {id, 1}},
		"stake 0":                     membersOf(1, 0),
		"stake 2:":                    membersOf(MaxTotalStake-1, 2),
		"stake 18446744073709551615:": membersOf(2, 1<<64-1),
		"not an Ed25519":              {{"nonsense", 1}},
		// The same key, with its two protobuf fields swapped.
		"not the canonical": {{id, 1}, {id[:2] + id[4:] + id[2:4], 1}},
	} {
		if _, err := NewCommittee(testNetwork, 0, members); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
