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

// unitGap matches the space in "500 ms".
var unitGap = regexp.MustCompile(`(\d) +([a-z])`)

// UnmarshalText implements [encoding.TextUnmarshaler].
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(unitGap.ReplaceAllString(strings.TrimSpace(string(text)), "$1$2"))
	if err != nil {
		return fmt.Errorf("%.80q is not a duration: write a number with ms, s, m or h, such as \"500ms\"", text)
	}
	*d = Duration(parsed)
	return nil
}

// keyError is a value that is refused. It says which, so that a reader of the
// file can add the line.
type keyError struct {
	key, item string // the item of a list, if known
	error
}

func (e keyError) Unwrap() error { return e.error }

func refuse(key, format string, args ...any) error {
	return keyError{key: key, error: fmt.Errorf("%s %s", key, fmt.Sprintf(format, args...))}
}

func between[T cmp.Ordered](key string, value, least, most T) error {
	if value < least || value > most {
		return refuse(key, "is %v, and must be from %v to %v", value, least, most)
	}
	return nil
}

func oneOf(key, value string, choices ...string) error {
	if !slices.Contains(choices, value) {
		return refuse(key, "is %q, and must be one of %s", value, strings.Join(choices, ", "))
	}
	return nil
}

func hostPort(key, value string) error {
	_, port, err := net.SplitHostPort(value)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil || strings.ContainsAny(value, "/ \t") {
		return refuse(key, "is %q, and must be HOST:PORT, such as \"127.0.0.1:26701\"", value)
	}
	return nil
}

func addressList(key string, addresses []string) error {
	if len(addresses) > maxAddresses {
		return refuse(key, "has %d addresses, and the limit is %d", len(addresses), maxAddresses)
	}
	return nil
}

var hostName = regexp.MustCompile(`^[\w.-]{1,254}$`)

func hostNames(key string, names []string) error {
	for _, name := range names {
		if !hostName.MatchString(strings.TrimSpace(name)) {
			return refuse(key, "has %.80q: write each name in full, with no scheme or port, such as \"node.example.org\"", name)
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

// refuseUserInfo comes before every check that quotes a value. No key takes a
// user or a password, and one that passed for a host's name would reach the log.
func (c Config) refuseUserInfo() error {
	fields := c.fields()
	for _, key := range valueKeys() {
		texts, _ := fields[key].Interface().([]string)
		if text, ok := fields[key].Interface().(string); ok {
			texts = []string{text}
		}
		if slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(text, "@") }) {
			return refuse(key, "has an @, and takes no user or password: leave that part out")
		}
	}
	return nil
}
