package dagtext

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"

// place is an author's turn in a round. Twins share one.
type place struct {
	round  block.Round
	author block.Author
}

// label is a block's name: validator, round, and primes to tell twins apart.
type label struct {
	place
	primes int
}

func (l label) text(validators []string) string {
	return validators[l.author] + strconv.FormatUint(uint64(l.round), 10) + strings.Repeat("'", l.primes)
}

func (d *DAG) parseLabel(word string) (label, error) {
	bare := strings.TrimRight(word, "'")
	digits := strings.TrimLeft(bare, letters)
	round, err := strconv.ParseUint(digits, 10, 64)
	if err != nil || digits == bare {
		return label{}, fmt.Errorf("%s is not a block: write a validator and a round, as in B2, or B2' for a twin", quote(word))
	}
	author, err := d.parseAuthor(strings.TrimSuffix(bare, digits))
	if err != nil {
		return label{}, err
	}
	l := label{place{block.Round(round), author}, len(word) - len(bare)}
	if l.primes >= maxTwins {
		return label{}, fmt.Errorf("%s has too many primes: the limit is %d twins", quote(word), maxTwins)
	}
	return l, nil
}

func (d *DAG) parseAuthor(name string) (block.Author, error) {
	i := slices.Index(d.validators, name)
	if i < 0 {
		return 0, fmt.Errorf("%s is not a validator: use a name from the validators line", quote(name))
	}
	return block.Author(i), nil
}

// quote keeps an error to one short line, whatever the text holds.
func quote(word string) string { return fmt.Sprintf("%.40q", word) }
