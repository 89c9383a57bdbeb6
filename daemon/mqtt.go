package daemon

import "github.com/surefoot-robotics/surefoot/internal/config"

// MQTT says how to reach the broker. It holds no secret, only where to find one.
type MQTT struct {
	// Broker is an address such as tcp://127.0.0.1:1883 or tls://broker:8883.
	Broker string `key:"broker"`
	// ClientID defaults to surefootd-NAME.
	ClientID string `key:"client_id"`
	Username string `key:"username"`
	// PasswordFile holds the password. Without one, PasswordCredential names a
	// credential that systemd passes.
	PasswordFile       string `key:"password_file"`
	PasswordCredential string `key:"password_credential"`
	// CAFile replaces the system's authorities. CertFile and KeyFile identify this client.
	CAFile   string `key:"ca_file"`
	CertFile string `key:"cert_file"`
	KeyFile  string `key:"key_file"`
}

var defaultMQTT = MQTT{Broker: "tcp://127.0.0.1:1883"}

// resolve makes the paths of the secrets relative to the robot file.
func (m *MQTT) resolve(source *config.Source) {
	m.PasswordFile = source.Resolve("mqtt.password_file", m.PasswordFile)
	m.CAFile = source.Resolve("mqtt.ca_file", m.CAFile)
	m.CertFile = source.Resolve("mqtt.cert_file", m.CertFile)
	m.KeyFile = source.Resolve("mqtt.key_file", m.KeyFile)
}
