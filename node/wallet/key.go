package wallet

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/oasisprotocol/curve25519-voi/curve"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/internal/durable"
	"github.com/mysticeti-go/mysticeti/node/textfile"
)

const maxKeyBytes = 4 << 10

// keyFile holds the address too, for people to read and to reveal a damaged seed.
type keyFile struct {
	Address block.Address `json:"address"`
	Seed    string        `json:"seed"`
}

// Create writes a new key to a file of mode 0600. It never replaces a file.
func Create(path string) (block.Address, error) {
	if _, name := filepath.Split(path); name == "" {
		return block.Address{}, fmt.Errorf("%s is a directory's name: give a file, such as %s", path, filepath.Join(path, "alice.wallet"))
	}
	var seed [32]byte
	_, _ = rand.Read(seed[:]) // never fails
	address := ledger.NewKey(seed).Address()
	raw, err := json.MarshalIndent(keyFile{address, hex.EncodeToString(seed[:])}, "", "  ")
	if err != nil {
		return block.Address{}, err
	}
	if err := durable.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return block.Address{}, err
	}
	switch err := durable.CreateFile(path, append(raw, '\n'), 0o600); {
	case errors.Is(err, fs.ErrExist):
		return block.Address{}, fmt.Errorf("%s exists, and a key is never replaced: choose another file", path)
	case err != nil:
		return block.Address{}, fmt.Errorf("write %s: %w", path, err)
	}
	return address, nil
}

// ReadKey reads a key file. No error quotes it: a damaged key is still a secret.
func ReadKey(path string) (ledger.Key, error) {
	text, err := textfile.Read(path, maxKeyBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return ledger.Key{}, fmt.Errorf("there is no wallet %s: make one with \"mysticeti wallet new\"", path)
	} else if err != nil {
		return ledger.Key{}, err
	}
	key, err := parseKey(text)
	if err != nil {
		return ledger.Key{}, fmt.Errorf("%s is not a wallet, or is damaged (%w): check the name, or restore it from a backup", path, err)
	}
	return key, nil
}

func parseKey(text []byte) (ledger.Key, error) {
	var file keyFile
	err := json.Unmarshal(text, &file)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return ledger.Key{}, fmt.Errorf("line %d is not JSON", 1+bytes.Count(text[:max(syntax.Offset-1, 0)], []byte("\n")))
	}
	seed, seedErr := block.ParseDigest(file.Seed)
	if err != nil || seedErr != nil || file.Address == (block.Address{}) {
		return ledger.Key{}, errors.New(`it needs an "address" and a "seed" of 64 hex digits each`)
	}
	key := ledger.NewKey(seed)
	if key.Address() != file.Address {
		return ledger.Key{}, errors.New(`its "address" is not that of its "seed"`)
	}
	return key, nil
}

// ParseAddress reads a recipient's address as it was pasted: in either case, and with or without 0x.
// No error quotes it, since it may be a key.
func ParseAddress(text string) (block.Address, error) {
	raw, err := block.ParseDigest(textfile.Bare(text))
	if err != nil {
		return block.Address{}, errors.New("what was given is not an address, which is 64 hex digits: \"mysticeti wallet address\" prints one")
	}
	return block.Address(raw), checkAddress(block.Address(raw))
}

// checkAddress refuses what cannot be anyone's key, which is half of all typos.
func checkAddress(a block.Address) error {
	point, err := curve.NewEdwardsPoint().SetCompressedY((*curve.CompressedEdwardsY)(&a))
	if err != nil || point.IsSmallOrder() {
		return fmt.Errorf("%x… is not an address that anyone can own: check it for a typo", a[:2])
	}
	return nil
}
