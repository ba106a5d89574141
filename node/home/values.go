package home

import (
	"cmp"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const maxAddresses = 1024

// Duration is a [time.Duration] that a file holds as text, such as "500ms".
type Duration time.Duration

func (d Duration) String() string { return time.Duration(d).String() }

// MarshalText implements [encoding.TextMarshaler].
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(strings.TrimSpace(string(text)))
	if err != nil {
		return fmt.Errorf("%q is not a duration: write a number and a unit in quotes, such as \"500ms\"", text)
	}
	*d = Duration(parsed)
	return nil
}

func between[T cmp.Ordered](key string, value, least, most T) error {
	if value < least || value > most {
		return fmt.Errorf("%s is %v, and must be from %v to %v", key, value, least, most)
	}
	return nil
}

func oneOf(key, value string, choices ...string) error {
	if !slices.Contains(choices, value) {
		return fmt.Errorf("%s is %q, and must be one of %s", key, value, strings.Join(choices, ", "))
	}
	return nil
}

func hostPort(key, value string) error {
	_, port, err := net.SplitHostPort(value)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil || strings.ContainsAny(value, "/ \t") {
		return fmt.Errorf("%s is %q, and must be HOST:PORT, such as \"127.0.0.1:26701\"", key, value)
	}
	return nil
}

func addressList(key string, addresses []string) error {
	if len(addresses) > maxAddresses {
		return fmt.Errorf("%s has %d addresses, and the limit is %d", key, len(addresses), maxAddresses)
	}
	return nil
}

var hostName = regexp.MustCompile(`^[\w.-]{1,254}$`)

func hostNames(key string, names []string) error {
	for _, name := range names {
		if !hostName.MatchString(strings.TrimSpace(name)) {
			return fmt.Errorf("%s has %.80q: write each name in full, with no scheme or port, such as \"node.example.org\"", key, name)
		}
	}
	return addressList(key, names)
}

func optional(check func(key, value string) error, key, value string) error {
	if value == "" {
		return nil
	}
	return check(key, value)
}
