package home

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/textfile"
)

const maxKeyBytes = 4 << 10

// NewSeed returns a fresh private key.
func NewSeed() (seed [32]byte) {
	rand.Read(seed[:]) // never fails
	return seed
}

func encodeKey(seed [32]byte) []byte {
	return fmt.Appendf(nil, "%x\n", seed)
}

// ReadKey reads a node.key. No error quotes it: a damaged key is still a secret.
func ReadKey(path string) ([32]byte, error) {
	text, err := textfile.Read(path, maxKeyBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return [32]byte{}, fmt.Errorf("%s is missing: restore it from a backup", path)
	} else if err != nil {
		return [32]byte{}, err
	}
	seed, err := block.ParseDigest(textfile.Bare(string(text)))
	if err != nil {
		return [32]byte{}, fmt.Errorf("%s is not a key, which is one line of 64 hex digits: restore it from a backup", path)
	}
	return seed, nil
}
