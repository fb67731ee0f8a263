package api

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/bexchange/bexchange/internal/config"
)

var securityHeaders = map[string]string{
	"Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; " +
		"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
	"Cache-Control":                "no-store",
	"Cross-Origin-Opener-Policy":   "same-origin",
	"Cross-Origin-Resource-Policy": "same-origin",
	"Referrer-Policy":              "no-referrer",
	"X-Content-Type-Options":       "nosniff",
	"X-Frame-Options":              "DENY",
}

// hostList holds the names that a Host header may have.
type hostList []string

func allowedHosts(c config.API) (list hostList) {
	for _, host := range slices.Concat([]string{"localhost", c.Listen}, c.Hosts) {
		list = append(list, hostName(host))
	}
	return list
}

// hostName drops the port, which a tunnel changes.
func hostName(host string) string {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.ToLower(strings.TrimSuffix(strings.Trim(host, "[]"), "."))
}

// allows any numeric address too, since only a name can be rebound.
func (l hostList) allows(host string) bool {
	name := hostName(host)
	_, err := netip.ParseAddr(name)
	return err == nil || name != "" && slices.Contains(l, name)
}

// guard stands before every route.
func (s *Server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		Protect(w)
		switch {
		case !s.hosts.allows(r.Host):
			writeError(w, errorf(Forbidden, "the host name %.100q is not among the API's hosts in the configuration", hostName(r.Host)))
		case fromOtherSite(r):
			writeError(w, errorf(Forbidden, "requests from other web sites are refused"))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// fromOtherSite reports whether a browser says that another origin caused the
// request. Following a link to the page is allowed: it carries no token.
func fromOtherSite(r *http.Request) bool {
	if origin := r.Header.Get("Origin"); origin != "" {
		if u, err := url.Parse(origin); err != nil || !strings.EqualFold(u.Host, r.Host) {
			return true
		}
	}
	switch r.Header.Get("Sec-Fetch-Site") {
	case "", "none", "same-origin":
		return false
	}
	return r.Method != http.MethodGet || r.URL.Path != "/" || r.Header.Get("Sec-Fetch-Dest") != "document"
}

// authorize checks the bearer token. Only the full one may change anything.
func (s *Server) authorize(r *http.Request, readOnly bool) error {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return errorf(Unauthorized, "send the header Authorization: Bearer TOKEN, with the token from the exchange's data directory")
	}
	token = strings.TrimSpace(token)
	full, reader := same(token, s.config.Tokens.Full), same(token, s.config.Tokens.ReadOnly)
	switch {
	case full, reader && readOnly:
		return nil
	case reader:
		return errorf(Forbidden, "the read-only token cannot change anything")
	}
	return errorf(Unauthorized, "the token is not this exchange's")
}

// local reports whether a request comes from this host, and not through a proxy
// that says so.
func local(r *http.Request) bool {
	from, err := netip.ParseAddrPort(r.RemoteAddr)
	return err == nil && from.Addr().IsLoopback() && r.Header.Get("Forwarded")+r.Header.Get("X-Forwarded-For") == ""
}

// Protect gives a reply the headers that confine a page to its own server.
func Protect(w http.ResponseWriter) {
	for name, value := range securityHeaders {
		w.Header().Set(name, value)
	}
}
