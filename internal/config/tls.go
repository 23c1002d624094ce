package config

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"

	"github.com/weir/weir/internal/yamlfile"
)

// TLS configures the client side of a connection. Setting any key turns it on,
// unless enabled is false.
type TLS struct {
	Enabled            *bool  `yaml:"enabled"`
	CAFile             Path   `yaml:"ca_file"`
	CertFile           Path   `yaml:"cert_file"`
	KeyFile            Path   `yaml:"key_file"`
	ServerName         string `yaml:"server_name"`
	InsecureSkipVerify bool   `yaml:"insecure_skip_verify"`
}

func (t *TLS) isOn() bool {
	if t.Enabled != nil {
		return *t.Enabled
	}
	return *t != TLS{}
}

// Client returns the settings for crypto/tls, or nil if TLS is off. The client
// certificate is read at each handshake, so it can be renewed in place.
func (t *TLS) Client() (*tls.Config, error) {
	if !t.isOn() {
		return nil, nil
	}
	roots, err := t.roots()
	if err != nil {
		return nil, err
	}
	c := &tls.Config{
		MinVersion:         tls.VersionTLS12,
		RootCAs:            roots,
		ServerName:         t.ServerName,
		InsecureSkipVerify: t.InsecureSkipVerify, //nolint:gosec // The operator asked for it by name.
	}
	if t.CertFile != "" {
		c.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return t.certificate() }
	}
	return c, nil
}

// roots returns nil for the system's authorities.
func (t *TLS) roots() (*x509.CertPool, error) {
	if t.CAFile == "" {
		return nil, nil
	}
	text, err := yamlfile.ReadFile(string(t.CAFile), maxFileBytes)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no certificate in PEM form", t.CAFile)
	}
	return pool, nil
}

func (t *TLS) certificate() (*tls.Certificate, error) {
	c, err := tls.LoadX509KeyPair(string(t.CertFile), string(t.KeyFile))
	if err != nil {
		return nil, fmt.Errorf("loading the certificate %s: %w", t.CertFile, err)
	}
	return &c, nil
}

func (t *TLS) check(r *report) {
	if !t.isOn() {
		return
	}
	if _, err := t.roots(); err != nil {
		r.errorf("ca_file", "%v", err)
	}
	switch {
	case t.CertFile == "" && t.KeyFile == "":
	case t.KeyFile == "":
		r.errorf("cert_file", "needs key_file too")
	case t.CertFile == "":
		r.errorf("key_file", "needs cert_file too")
	default:
		if _, err := t.certificate(); err != nil {
			r.errorf("cert_file", "%v", err)
		}
	}
}
