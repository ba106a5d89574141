package wallet

import (
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/oasisprotocol/curve25519-voi/curve"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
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
	var seed [32]byte
	_, _ = rand.Read(seed[:]) // never fails
	address := ledger.NewKey(seed).Address()
	raw, err := json.MarshalIndent(keyFile{address, hex.EncodeToString(seed[:])}, "", "  ")
	if err != nil {
		return block.Address{}, err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return block.Address{}, err
	}
	// Unlike a rename, a link fails if the name is taken.
	switch err := publish(path, raw, os.Link); {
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
	var file keyFile
	if json.Unmarshal(text, &file) == nil {
		if seed, err := hex.DecodeString(file.Seed); err == nil && len(seed) == 32 {
			if key := ledger.NewKey([32]byte(seed)); key.Address() == file.Address {
				return key, nil
			}
		}
	}
	return ledger.Key{}, fmt.Errorf("%s is not a wallet, or is damaged: check the name, or restore it from a backup", path)
}

// ParseAddress reads a recipient's address.
func ParseAddress(text string) (block.Address, error) {
	raw, err := hex.DecodeString(strings.TrimSpace(text))
	if err != nil || len(raw) != len(block.Address{}) {
		return block.Address{}, fmt.Errorf("%.80q is not an address, which is 64 hex digits: \"mysticeti wallet address\" prints one", text)
	}
	return block.Address(raw), checkAddress(block.Address(raw))
}

// checkAddress refuses what cannot be anyone's key, which is half of all typos.
func checkAddress(a block.Address) error {
	point, err := curve.NewEdwardsPoint().SetCompressedY((*curve.CompressedEdwardsY)(&a))
	if err != nil || point.IsSmallOrder() {
		return fmt.Errorf("%s is not an address that anyone can own: check it for a typo", a)
	}
	return nil
}
