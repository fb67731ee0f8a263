package api

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// URL returns where a client on the same host finds an API, with no final slash.
func URL(c config.API) string {
	host, port, _ := net.SplitHostPort(c.Listen)
	if ip, err := netip.ParseAddr(host); host == "" || err == nil && ip.IsUnspecified() {
		host = "127.0.0.1"
	}
	u := url.URL{Scheme: "http", Host: net.JoinHostPort(host, port)}
	if c.TLSCert != "" {
		u.Scheme = "https"
	}
	return u.String()
}

// baseURL reads an address as people give it: with no scheme, or copied from the
// page or the API. It never quotes it, since a token may be in it.
func baseURL(address string) (string, error) {
	schemeless := !strings.Contains(address, "://")
	if schemeless {
		address = "https://" + address
	}
	u, err := url.Parse(address)
	if err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" {
		return "", errors.New("the address is not of the form http://127.0.0.1:8701 or https://HOST:PORT")
	}
	ip, _ := netip.ParseAddr(u.Hostname())
	loopback := ip.IsLoopback() || hostName(u.Host) == "localhost"
	if schemeless && loopback {
		u.Scheme = "http"
	}
	if u.Scheme == "http" && !loopback {
		return "", fmt.Errorf("%s is not a loopback address, and http:// would show the token to the network: use https://", u.Hostname())
	}
	prefix := strings.TrimSuffix(strings.TrimRight(u.Path, "/")+"/", operation.Root)
	return (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: strings.TrimRight(prefix, "/")}).String(), nil
}

// ClientFor returns a client of the exchange that runs on this host with that
// configuration. An empty token stands for the one in its data directory.
func ClientFor(c *config.Config, token string) (*Client, error) {
	var err error
	if token == "" {
		path := filepath.Join(c.DataDir, TokenFile)
		if token, err = ReadToken(path); errors.Is(err, fs.ErrNotExist) {
			return nil, errorf(Unreachable, "%s is not running: it has never made its token, %s", c.Name, path)
		} else if err != nil {
			return nil, fmt.Errorf("the token cannot be read: %w", err)
		}
	}
	var secure *tls.Config
	if c.API.TLSCert != "" {
		if secure, err = pin(c.API.TLSCert); err != nil {
			return nil, err
		}
	}
	return NewClient(URL(c.API), token, secure)
}

// pin trusts exactly the server's own certificate, whose names need not include
// the address that it has on its own host.
func pin(file string) (*tls.Config, error) {
	rest, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	for {
		var block *pem.Block
		if block, rest = pem.Decode(rest); block == nil {
			return nil, fmt.Errorf("%s holds no PEM certificate", file)
		}
		if block.Type != "CERTIFICATE" {
			continue
		}
		return &tls.Config{
			MinVersion:         tls.VersionTLS12,
			InsecureSkipVerify: true, //nolint:gosec // the check below is stricter
			VerifyConnection: func(s tls.ConnectionState) error {
				if len(s.PeerCertificates) == 0 || !bytes.Equal(s.PeerCertificates[0].Raw, block.Bytes) {
					return &tls.CertificateVerificationError{Err: fmt.Errorf("it is not the one in %s", file)}
				}
				return nil
			},
		}, nil
	}
}

// Trust returns a TLS configuration that trusts the authorities in a PEM file.
func Trust(file string) (*tls.Config, error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(bytes.TrimPrefix(data, []byte("\uFEFF"))) {
		return nil, fmt.Errorf("%s holds no PEM certificate", file)
	}
	return &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}, nil
}
