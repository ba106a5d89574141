package api_test

import (
	"encoding"
	"maps"
	"net/http"
	"path"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/apiwire"
)

// description is the part of OpenAPI that the tests hold to the code.
type description struct {
	Paths      map[string]map[string]struct{ Parameters []parameter }
	Components struct {
		Parameters map[string]parameter
		Schemas    map[string]schema
	}
}

type parameter struct {
	Ref      string `yaml:"$ref"`
	Name, In string
}

type schema struct {
	Ref        string `yaml:"$ref"`
	Type       string
	Required   []string
	Properties map[string]schema
	Items      *schema
}

func servedDescription(f *fixture) (d description) {
	f.must(yaml.Unmarshal([]byte(f.do("GET", "/openapi.yaml", nil).body), &d))
	return d
}

func sameSet(t *testing.T, what string, described, actual []string) {
	t.Helper()
	slices.Sort(described)
	if slices.Sort(actual); !slices.Equal(described, actual) {
		t.Errorf("%s:\n described %q\n   in code %q", what, described, actual)
	}
}

func TestOpenAPIHasEveryRouteAndNoOther(t *testing.T) {
	f := start(t, api.Lowered{Faults: new(faultHook)})
	var described []string
	for route, operations := range servedDescription(f).Paths {
		for method := range operations {
			described = append(described, strings.ToUpper(method)+" "+route)
		}
	}
	sameSet(t, "routes", described, f.server.Routes())
}

// A route that takes parameters names them all when it refuses an unknown one.
func TestOpenAPIHasEveryParameter(t *testing.T) {
	f := start(t, api.Lowered{})
	d, wildcard := servedDescription(f), regexp.MustCompile(`\{\w+\}`)
	for route, operations := range d.Paths {
		for method, operation := range operations {
			var described []string
			for _, p := range operation.Parameters {
				if p.Ref != "" {
					p = d.Components.Parameters[path.Base(p.Ref)]
				}
				if p.In == "path" {
					p.Name = "{" + p.Name + "}"
				}
				described = append(described, p.Name)
			}
			actual := wildcard.FindAllString(route, -1)
			a := f.do(strings.ToUpper(method), wildcard.ReplaceAllString(route, "x")+"?unheard=1", nil)
			if _, rest, ok := strings.Cut(a.body, "this route takes "); a.code == http.StatusBadRequest && ok && !strings.HasPrefix(rest, "none") {
				names, _, _ := strings.Cut(rest, `"`)
				actual = append(actual, strings.Split(names, ", ")...)
			}
			sameSet(t, "parameters of "+route, described, actual)
		}
	}
}

func TestOpenAPISchemasAreTheClientTypes(t *testing.T) {
	m := matcher{t, servedDescription(start(t, api.Lowered{})).Components.Schemas, map[string]bool{}}
	for name, value := range map[string]any{
		"Status": client.Status{}, "Committee": client.Committee{}, "Receipt": client.Receipt{}, "BatchReceipt": apiwire.BatchReceipt{},
		"TxStatus": client.TxStatus{}, "Outcomes": apiwire.Outcomes[client.Outcome]{}, "ObjectPage": apiwire.ObjectPage{}, "Page": apiwire.Page[client.Commit]{},
		"Error": client.Error{}, "Faults": client.Faults{}, "Proof": message.Proof{}, "Probe": api.ProbeAnswer{},
	} {
		m.match(name, schema{Ref: name}, reflect.TypeOf(value))
	}
	sameSet(t, "schemas", slices.Collect(maps.Keys(m.schemas)), slices.Collect(maps.Keys(m.reached)))
}

// matcher compares schemas with the JSON of Go types.
type matcher struct {
	*testing.T
	schemas map[string]schema
	reached map[string]bool
}

func (m matcher) match(where string, s schema, goType reflect.Type) {
	if s.Ref != "" {
		s, m.reached[path.Base(s.Ref)] = m.schemas[path.Base(s.Ref)], true
	}
	if goType.Kind() == reflect.Pointer {
		goType = goType.Elem()
	}
	switch want := jsonType(goType); {
	case s.Type != want:
		m.Errorf("%s is described as %q, and is %s", where, s.Type, want)
	case want == "array":
		m.match(where+"[]", *s.Items, goType.Elem())
	case want == "object":
		var names, required []string
		for _, field := range reflect.VisibleFields(goType) {
			name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
			if field.Anonymous || !field.IsExported() || name == "-" {
				continue
			}
			if names = append(names, name); !strings.Contains(options, "omit") {
				required = append(required, name)
			}
			m.match(where+"."+name, s.Properties[name], field.Type)
		}
		sameSet(m.T, "fields of "+where, slices.Collect(maps.Keys(s.Properties)), names)
		sameSet(m.T, "required fields of "+where, s.Required, required)
	}
}

func jsonType(t reflect.Type) string {
	switch kind := t.Kind(); {
	case kind == reflect.String, t == reflect.TypeFor[[]byte](), t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return "string"
	case kind == reflect.Bool:
		return "boolean"
	case kind == reflect.Slice:
		return "array"
	case kind == reflect.Struct:
		return "object"
	case reflect.Int <= kind && kind <= reflect.Uint64:
		return "integer"
	}
	return t.String()
}
