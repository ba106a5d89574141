// Package access decides who sent an HTTP request, and whether a web page may
// have sent it.
//
// The API has no authentication, so the danger is a page that the operator
// visits, which can make the browser call 127.0.0.1 or the operator's network.
// A [Guard] lets such a request pass only if the page is the node's own, or has
// a listed origin. That is plain when the browser talks to the node. A reverse
// proxy blurs it, because it changes the Host header and leaves Origin alone:
//
//	the page is at          the proxy                  Host, at the node
//	http://a.example:8080   nginx, a bare proxy_pass   127.0.0.1:26701
//	                        nginx, Host $host          a.example
//	                        Caddy, Traefik             a.example:8080
//
// The guard accepts all three, if a.example is one of the node's names.
// [Proxies] lists the proxies whose headers tell more, such as the client's address.
package access
