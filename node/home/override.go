package home

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/mysticeti-go/mysticeti/node/textfile"
)

const (
	envPrefix = "MYSTICETI_"
	// maxTypo is how many edits from a known variable a name counts as a
	// mistake. Other names are left alone: orchestrators set some of their own.
	maxTypo = 3
)

// EnvName returns the environment variable that overrides a key:
// MYSTICETI_API_LISTEN for api.listen.
func EnvName(key string) string {
	return envPrefix + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
}

// Set gives a dotted key a value, which needs no quotes. A list has commas
// between its items. The range is left to [Config.Validate].
func (c *Config) Set(key, text string) error {
	field, ok := c.fields()[key]
	if !ok {
		return fmt.Errorf("unknown key %.80q: the nearest valid key is %q", key, nearestKey(key[:min(len(key), maxQuotedKey)], valueKeys()))
	}
	if err := parseInto(field, textfile.Bare(text)); err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	c.tidy()
	return nil
}

// SetFromEnv applies the variables that [EnvName] names, from a list such as
// os.Environ returns. An empty one counts as unset. An error names the variable.
func (c *Config) SetFromEnv(environ []string) error {
	keys, set := valueKeys(), map[string]bool{}
	for _, entry := range environ {
		name, text, _ := strings.Cut(entry, "=")
		if !strings.HasPrefix(name, envPrefix) || len(name) > maxQuotedKey || text == "" {
			continue
		}
		distance := func(key string) int { return levenshtein.ComputeDistance(name, EnvName(key)) }
		key := slices.MinFunc(keys, func(a, b string) int { return distance(a) - distance(b) })
		if d := distance(key); d > maxTypo {
			continue
		} else if d > 0 {
			return fmt.Errorf("unknown environment variable %q: the nearest valid one is %s", name, EnvName(key))
		}
		if err := c.Set(key, text); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		set[key] = true
	}
	if refused, ok := errors.AsType[keyError](c.Validate()); ok && set[refused.key] {
		return fmt.Errorf("%s: %w", EnvName(refused.key), refused)
	}
	return nil
}

// fields returns the settings by their dotted keys.
func (c *Config) fields() map[string]reflect.Value {
	fields := map[string]reflect.Value{}
	for section, table := range reflect.ValueOf(c).Elem().Fields() {
		for field, value := range table.Fields() {
			fields[tomlName(section)+"."+tomlName(field)] = value
		}
	}
	return fields
}

// valueKeys lists the keys without the sections.
func valueKeys() []string {
	return slices.DeleteFunc(keys(reflect.TypeFor[Config](), ""), func(key string) bool { return !strings.Contains(key, ".") })
}

func parseInto(field reflect.Value, text string) error {
	switch target := field.Addr().Interface().(type) {
	case *Duration:
		return target.UnmarshalText([]byte(text))
	case *string:
		*target = text
	case *[]string:
		*target = textfile.Items(text)
	case *bool:
		value, err := strconv.ParseBool(strings.ToLower(text))
		if err != nil {
			return fmt.Errorf("%.80q is neither true nor false", text)
		}
		*target = value
	case *int:
		value, err := strconv.Atoi(text)
		if err != nil {
			return fmt.Errorf("%.80q is not a whole number", text)
		}
		*target = value
	default:
		return errors.New("this key can be set only in " + ConfigFile)
	}
	return nil
}
