// Package docs holds the part of the manual that every node serves.
package docs

import _ "embed" // for the directive below

// OpenAPI describes the HTTP API, as YAML.
//
//go:embed openapi.yaml
var OpenAPI string
