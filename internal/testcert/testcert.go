// Package testcert makes throwaway certificates for tests of TLS on loopback.
package testcert

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// A Set is an authority and one certificate that it signed, which serves a
// server at 127.0.0.1 or a client.
type Set struct {
	// CAFile, CertFile and KeyFile are the paths of PEM files.
	CAFile, CertFile, KeyFile string

	roots       *x509.CertPool
	certificate tls.Certificate
}

// New returns a set that no other set trusts.
func New(t testing.TB) *Set {
	t.Helper()
	ca, caKey := issue(t, &x509.Certificate{IsCA: true, KeyUsage: x509.KeyUsageCertSign}, nil, nil)
	leaf, key := issue(t, &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}, ca, caKey)
	keyBytes, err := x509.MarshalPKCS8PrivateKey(key)
	check(t, err)

	dir := t.TempDir()
	write := func(name, kind string, content []byte) string {
		path := filepath.Join(dir, name)
		check(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: content}), 0o600))
		return path
	}
	s := &Set{
		CAFile:      write("ca.pem", "CERTIFICATE", ca.Raw),
		CertFile:    write("cert.pem", "CERTIFICATE", leaf.Raw),
		KeyFile:     write("key.pem", "PRIVATE KEY", keyBytes),
		roots:       x509.NewCertPool(),
		certificate: tls.Certificate{Certificate: [][]byte{leaf.Raw}, PrivateKey: key},
	}
	s.roots.AddCert(ca)
	return s
}

// Server returns the settings of a server that treats clients as auth says.
func (s *Set) Server(auth tls.ClientAuthType) *tls.Config {
	return &tls.Config{MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{s.certificate}, ClientCAs: s.roots, ClientAuth: auth}
}

// Client returns the settings of a client that shows the certificate.
func (s *Set) Client() *tls.Config {
	return &tls.Config{MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{s.certificate}, RootCAs: s.roots}
}

// issue signs template with parent's key, or with its own if parent is nil.
func issue(t testing.TB, template, parent *x509.Certificate, parentKey ed25519.PrivateKey) (*x509.Certificate, ed25519.PrivateKey) {
	t.Helper()
	public, key, err := ed25519.GenerateKey(nil)
	check(t, err)
	template.Subject = pkix.Name{CommonName: rand.Text()}
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(time.Hour)
	template.BasicConstraintsValid = true
	if parent == nil {
		parent, parentKey = template, key
	}
	der, err := x509.CreateCertificate(rand.Reader, template, parent, public, parentKey)
	check(t, err)
	certificate, err := x509.ParseCertificate(der)
	check(t, err)
	return certificate, key
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
