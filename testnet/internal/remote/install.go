package remote

import (
	"context"
	"crypto/sha256"
	"debug/buildinfo"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
)

// machines are the answers of "uname -m" for each GOARCH that has other names.
var machines = map[string][]string{
	"amd64": {"x86_64"}, "arm64": {"aarch64"}, "386": {"i386", "i686", "x86_64"},
	"arm": {"armv6l", "armv7l", "armv8l"}, "loong64": {"loongarch64"},
}

// executable is a binary to install. It stays open, so that what is copied is
// what was checked, even if a build replaces the file.
type executable struct {
	*os.File
	size           int64
	arch, checksum string
}

func openExecutable(path string) (*executable, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	e := &executable{File: file}
	if err := e.inspect(); err != nil {
		_ = file.Close()
		return nil, err
	}
	return e, nil
}

func (e *executable) inspect() error {
	info, err := buildinfo.Read(e.File)
	if err != nil {
		return fmt.Errorf("%s is not a Go program: give --binary a build of mysticeti", e.Name())
	}
	for _, s := range info.Settings {
		switch {
		case s.Key == "GOOS" && s.Value != "linux":
			return fmt.Errorf("%s is for %s, and hosts run Linux: run \"GOOS=linux make build\", and give --binary", e.Name(), s.Value)
		case s.Key == "GOARCH":
			e.arch = s.Value
		}
	}
	hash := sha256.New()
	e.size, err = io.Copy(hash, e.File)
	e.checksum = hex.EncodeToString(hash.Sum(nil))
	return err
}

// probe checks that a host can run a binary, and returns the checksum of the
// one that it has, or [Absent] if it has no directory of ours.
func (f *Fleet) probe(ctx context.Context, h host, e *executable) (string, error) {
	answer, err := f.ask(ctx, h, nil, "probe")
	if err != nil {
		return "", err
	}
	machine, has, _ := strings.Cut(answer, "\n")
	if machine != e.arch && !slices.Contains(machines[e.arch], machine) {
		return "", fmt.Errorf("it is %.40q, and the binary is for %s: build with its GOARCH, and give --binary", machine, e.arch)
	}
	return has, nil
}

// Install copies a binary to each host that lacks it, and returns its SHA-256.
// A node that is running keeps the old one until it is started again.
func (f *Fleet) Install(ctx context.Context, binary string) (checksum string, err error) {
	e, err := openExecutable(binary)
	if err != nil {
		return "", err
	}
	defer e.Close()
	return e.checksum, f.install(ctx, e)
}

func (f *Fleet) install(ctx context.Context, e *executable) error {
	f.say("Installing %s.", e.Name())
	return f.each(ctx, f.hosts, func(_ int, h host) error {
		has, err := f.probe(ctx, h, e)
		if err == nil && has != e.checksum {
			_, err = f.ask(ctx, h, io.NewSectionReader(e, 0, e.size), "install", e.checksum)
		}
		return err
	})
}
