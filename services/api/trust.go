package api

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
)

// Loopback reports whether a host is this computer, where TLS may be done without.
func Loopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }

// ReadCA reads the certificates in a PEM file, and returns them alone: the file may hold a key too.
func ReadCA(path string) (pool *x509.CertPool, certificates []byte, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, err
	}
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" {
			certificates = append(certificates, pem.EncodeToMemory(block)...)
		}
	}
	if pool = x509.NewCertPool(); !pool.AppendCertsFromPEM(certificates) {
		return nil, nil, fmt.Errorf("%s holds no certificate in PEM", path)
	}
	return pool, certificates, nil
}
