package web

import (
	"embed"
	"path"
)

// Policy is the page's Content-Security-Policy. It loads only its own files,
// and Trusted Types make the browser refuse to parse any string as markup.
const Policy = "default-src 'none'; script-src 'self' 'sha256-Y0XQXim+tYaQcAlmS1dYZNrXaA35dbh2JJjuetb29NM='; " +
	"style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// Index names the page itself.
const Index = "index.html"

//go:embed assets
var assets embed.FS

// The system's own table of types differs from one machine to the next.
var mediaTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

// Asset returns one of the page's files.
func Asset(name string) (content []byte, mediaType string, ok bool) {
	content, err := assets.ReadFile("assets/" + name)
	return content, mediaTypes[path.Ext(name)], err == nil
}
