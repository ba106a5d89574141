package dagtext

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	keyDomain  = "mysticeti/dagtext/key\x00"
	nameDomain = "mysticeti/dagtext/name\x00"

	exampleValidators = `"validators A B C D"`
)

type parser struct {
	*DAG
	signers []*block.Signer
	given   map[string]bool // the settings so far
	listed  map[block.Round][]label
}

// Parse reads a text DAG and signs its blocks. An error names the first
// invalid line and the cause.
func Parse(text string) (*DAG, error) {
	if len(text) > MaxBytes {
		return nil, fmt.Errorf("the text is larger than the limit of %d bytes: list fewer rounds", MaxBytes)
	}
	p := parser{
		DAG: &DAG{
			Wave: 3, slots: 1, leaders: map[block.Round][]block.Author{},
			blocks: map[label]block.Verified{}, labels: map[block.Ref]label{},
		},
		given: map[string]bool{}, listed: map[block.Round][]label{},
	}
	number := 0
	for line := range strings.Lines(text) {
		number++
		line, _, _ = strings.Cut(line, "#")
		if err := p.line(strings.TrimSpace(line)); err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
	}
	if p.Committee == nil {
		return nil, fmt.Errorf("line %d: the text names no validators: start with %s", max(number, 1), exampleValidators)
	}
	return p.DAG, nil
}

func (p *parser) line(line string) error {
	before, after, colon := strings.Cut(line, ":")
	head := strings.Fields(before)
	switch {
	case line == "":
		return nil
	case len(head) > 0 && !colon && slices.Contains([]string{"validators", "slots", "wave", "floor"}, head[0]):
		return p.setting(head[0], head[1:])
	case p.Committee == nil:
		return fmt.Errorf("%s comes before the validators: start with %s", quote(line), exampleValidators)
	case len(head) == 2 && colon && head[0] == "leaders":
		return p.setLeaders(head[1], strings.Fields(after))
	case len(head) == 1 && colon:
		return p.addBlock(head[0], strings.Fields(after))
	}
	return fmt.Errorf(`cannot read %s: write "B2: B1 A1 C1", "leaders 4: B C", "slots 2", "wave 3" or "floor 9"`, quote(line))
}

func (p *parser) setting(key string, values []string) (err error) {
	if p.given[key] {
		return fmt.Errorf("%s is set twice: keep one line", key)
	}
	p.given[key] = true
	value := strings.Join(values, " ")
	switch {
	case key == "validators":
		err = p.setValidators(values)
	case p.Committee == nil:
		err = fmt.Errorf("%s comes before the validators: start with %s", key, exampleValidators)
	case key == "slots":
		p.slots, err = parseNumber(key, value, 1, len(p.validators))
	case key == "wave":
		p.Wave, err = parseNumber[block.Round](key, value, 3, maxWave)
	case len(p.Blocks) > 0:
		err = errors.New("floor comes after a block: move it above the first")
	default:
		p.Floor, err = parseNumber[block.Round](key, value, 0, maxRound)
	}
	return err
}

func (p *parser) setValidators(words []string) (err error) {
	if len(words) == 0 || len(words) > block.MaxValidators {
		return fmt.Errorf("there are %d validators: name 1 to %d", len(words), block.MaxValidators)
	}
	var members []block.Member
	var total block.Stake
	for _, word := range words {
		name, amount, staked := strings.Cut(word, "=")
		if name == "" || len(name) > maxName || strings.Trim(name, letters) != "" {
			return fmt.Errorf("%s is not a name: use 1 to %d letters from A to Z, in either case", quote(name), maxName)
		}
		if slices.Contains(p.validators, name) {
			return fmt.Errorf("validator %s is named twice: keep one", name)
		}
		stake := block.Stake(1)
		if staked {
			stake, err = parseNumber("the stake of "+name, amount, 1, block.MaxTotalStake)
			if err != nil {
				return err
			}
		}
		total += stake
		if total > block.MaxTotalStake {
			return fmt.Errorf("the total stake is above the limit of %d: scale it down", block.MaxTotalStake)
		}
		signer := block.NewSigner(block.Sum(keyDomain, []byte(name)))
		p.validators, p.signers = append(p.validators, name), append(p.signers, signer)
		members = append(members, block.Member{ID: signer.ID(), Stake: stake})
	}
	p.Committee, err = block.NewCommittee(block.Sum(nameDomain), 0, members)
	return err
}

func (p *parser) setLeaders(word string, names []string) error {
	round, err := parseNumber[block.Round]("the round", word, 1, maxRound+MaxRounds)
	switch {
	case err != nil:
		return err
	case p.leaders[round] != nil:
		return fmt.Errorf("the leaders of round %d are set twice: keep one line", round)
	case len(names) == 0:
		return fmt.Errorf("round %d has no leader: name at least one", round)
	case len(p.leaders) == MaxRounds:
		return fmt.Errorf("leaders are set for more than the limit of %d rounds: list fewer", MaxRounds)
	}
	for _, name := range names {
		leader, err := p.parseAuthor(name)
		if err != nil {
			return err
		}
		if slices.Contains(p.leaders[round], leader) {
			return fmt.Errorf("%s leads two slots of round %d: name distinct leaders", name, round)
		}
		p.leaders[round] = append(p.leaders[round], leader)
	}
	return nil
}

func parseNumber[N ~int | ~uint64](what, word string, low, high N) (N, error) {
	n, err := strconv.ParseUint(word, 10, 64)
	if err != nil || n < uint64(low) || n > uint64(high) {
		return 0, fmt.Errorf("%s is %s, and must be a number from %d to %d", what, quote(word), low, high)
	}
	return N(n), nil
}
