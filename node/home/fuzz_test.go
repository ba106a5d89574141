package home

import (
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// A key that is taken is in the file, and an error never shows it.
func FuzzKeyFile(f *testing.F) {
	digits := hex.EncodeToString([]byte("a seed of exactly thirty-two b.."))
	f.Add([]byte(digits + "\r\n"))
	f.Add([]byte(digits[1:]))
	path := filepath.Join(f.TempDir(), KeyFile)
	f.Fuzz(func(t *testing.T, raw []byte) {
		if err := os.WriteFile(path, raw, 0o600); err != nil {
			t.Fatal(err)
		}
		seed, err := ReadKey(path)
		if err != nil {
			if strings.Contains(err.Error(), digits[8:24]) {
				t.Fatalf("the error shows the key: %v", err)
			}
			return
		}
		found := strings.Map(func(r rune) rune {
			if strings.ContainsRune("0123456789abcdef", r) {
				return r
			}
			return -1
		}, strings.ToLower(string(raw)))
		if !strings.Contains(found, hex.EncodeToString(seed[:])) {
			t.Fatalf("%q was taken for %x", raw, seed)
		}
	})
}

// A setting from the environment is refused in one line, or leaves a config that can be saved.
func FuzzOverride(f *testing.F) {
	for _, seed := range []string{
		"API_LISTEN=:1", "API_ALLOWED_HOSTS=a, b", "POOL_MAX_BYTES=300000", "STORAGE_RETENTION=1h", "LOG_LEVE\n=warn",
		"P2P_LISTEN=/ip6/::/udp/1/quic-v1", "P2P_ANNOUNCE=/dns4/a.test/tcp/1",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, entry string) {
		c := DefaultConfig()
		err := c.SetFromEnv([]string{envPrefix + entry})
		if err == nil {
			err = c.Validate()
		}
		if err != nil {
			if strings.ContainsAny(err.Error(), "\n\r") {
				t.Fatalf("%q: %q", entry, err)
			}
			return
		}
		if _, err := c.encode(); err != nil {
			t.Fatalf("%q: %v", entry, err)
		}
	})
}
