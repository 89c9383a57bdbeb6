package mqtt

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// ErrNoCredentials is the error for a password credential in a process that systemd gave none.
var ErrNoCredentials = errors.New("needs systemd's LoadCredential; elsewhere, set SUREFOOT_MQTT_PASSWORD_FILE")

// Access says how to reach a broker. It has the fields of daemon.MQTT.
type Access struct {
	Broker             string `json:"broker"`
	ClientID           string `json:"-"`
	Username           string `json:"username,omitempty"`
	PasswordFile       string `json:"password_file,omitempty"`
	PasswordCredential string `json:"password_credential,omitempty"`
	CAFile             string `json:"ca_file,omitempty"`
	CertFile           string `json:"cert_file,omitempty"`
	KeyFile            string `json:"key_file,omitempty"`
}

// As returns the same access under another client id.
func (a Access) As(clientID string) Access {
	a.ClientID = clientID
	return a
}

// Check names the key that is wrong. It opens no file, since whoever checks a
// robot file need not hold its secrets.
func (a Access) Check() error {
	address, err := ParseBroker(a.Broker)
	switch {
	case err != nil:
		return config.Under("broker", err)
	case address.User != nil:
		return config.Errorf("broker", "must hold no user or password: use mqtt.username and mqtt.password_file")
	case a.Username == "" && a.PasswordFile+a.PasswordCredential != "":
		return config.Errorf("username", "is required with a password")
	case (a.CertFile == "") != (a.KeyFile == ""):
		return config.Errorf("cert_file", "and key_file go together")
	case a.CAFile+a.CertFile != "" && !schemes[address.Scheme].tls:
		return config.Errorf("broker", "must start with tls:// or wss://, or the certificates would go unused")
	}
	return nil
}

// Load shows that the secrets can be read. Each Dial reads them again.
func (a Access) Load() error {
	_, _, err := a.secrets()
	return err
}

// secrets reads the password and the certificates, and reports what is wrong with both.
func (a Access) secrets() (password string, secure *tls.Config, err error) {
	password, passwordErr := a.password()
	secure, tlsErr := a.tls()
	return password, secure, errors.Join(passwordErr, tlsErr)
}

// password returns "" if none is configured.
func (a Access) password() (string, error) {
	const longest = 65535 // in MQTT
	key := "password_file"
	path := a.PasswordFile
	if path == "" && a.PasswordCredential != "" {
		key = "password_credential"
		dir := os.Getenv("CREDENTIALS_DIRECTORY")
		if dir == "" {
			return "", config.Under(key, ErrNoCredentials)
		}
		path = filepath.Join(dir, a.PasswordCredential)
	}
	if path == "" {
		return "", nil
	}
	file, err := os.Open(path)
	if err != nil {
		return "", config.Under(key, err)
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(text.UTF8(file), longest+1))
	password := strings.TrimRight(string(data), "\r\n")
	if err == nil && (password == "" || len(data) > longest) {
		err = fmt.Errorf("%s must hold a password of 1 to %d bytes", path, longest)
	}
	return password, config.Under(key, err)
}

func (a Access) tls() (*tls.Config, error) {
	c := &tls.Config{MinVersion: tls.VersionTLS12}
	if a.CAFile != "" {
		pem, err := os.ReadFile(a.CAFile)
		if err != nil {
			return nil, config.Under("ca_file", err)
		}
		c.RootCAs = x509.NewCertPool()
		found := c.RootCAs.AppendCertsFromPEM(pem)
		if !found {
			return nil, config.Under("ca_file", fmt.Errorf("%s holds no PEM certificate", a.CAFile))
		}
	}
	if a.CertFile != "" {
		pair, err := tls.LoadX509KeyPair(a.CertFile, a.KeyFile)
		if err != nil {
			return nil, config.Under("cert_file", err)
		}
		c.Certificates = []tls.Certificate{pair}
	}
	return c, nil
}
