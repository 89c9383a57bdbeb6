package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestUnderTheShippedACLOnlyTheOperatorOrdersAndOnlyTheDaemonCommands(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	passwords := rig.Write(t, filepath.Join(dir, "surefoot.passwords"), "")
	rig.Write(t, filepath.Join(dir, "surefoot.acl"), read(t, "../configs/mosquitto/surefoot.acl"))
	for _, user := range []string{"surefootd", "driver", "operator"} {
		succeed(t, nil, rig.NeedProgram(t, "mosquitto_passwd", "mosquitto"), "-b", passwords, user, user+"-s3cret")
		rig.Write(t, filepath.Join(dir, user), user+"-s3cret\n")
	}
	broker := rig.StartMosquittoWith(t, strings.ReplaceAll(read(t, "../configs/mosquitto/surefoot.conf"), "/etc/mosquitto", dir))
	as := func(user string, topics ...string) *rig.Client {
		return rig.ConnectAs(t, mqtt.Access{Broker: broker.URL, Username: user, PasswordFile: filepath.Join(dir, user)}, topics...)
	}
	config, env := exampleEnv(t, broker.URL)
	env = append(env, "SUREFOOT_MQTT_USERNAME=surefootd", "CREDENTIALS_DIRECTORY="+dir)

	refused := launch(t, append(env, "SUREFOOT_MQTT_PASSWORD_CREDENTIAL=driver"), program(t, "surefootd"), "--config", config)
	refused.says("the username or the password is wrong")
	refused.kill()
	daemon := launch(t, append(env, "SUREFOOT_MQTT_PASSWORD_CREDENTIAL=surefootd"), program(t, "surefootd"), "--config", config)
	driver, operator := as("driver", commands), as("operator", statuses)
	rig.Await(driver, commands, inState("standby"))
	operator.Retain(commands, `{"state": "forged"}`)
	driver.Send(orders, `{"op": "estop"}`)
	driver.Retain(readings, `{"cos": 1, "sin": 0, "rate": 0}`)
	succeed(t, append(env, "SUREFOOT_MQTT_USERNAME=operator", "SUREFOOT_MQTT_PASSWORD_FILE="+filepath.Join(dir, "operator")),
		program(t, "surefoot"), "ctl", "estop", "--config", config)
	rig.Await(driver, commands, func(c protocol.Command) bool {
		if c.State == "forged" {
			t.Error("the operator could command the actuators")
		}
		return c.State == "estop"
	})
	operator.Send(orders, `{"op": "unlatch"}`)
	rig.Await(driver, commands, inState("standby"))
	driver.Retain(orders, `{"op": "estop"}`)
	operator.Send(orders, `{"op": "unlatch"}`)
	daemon.says("cannot unlatch in state standby")
	if log := daemon.output() + refused.output(); strings.Contains(log, "s3cret") {
		t.Errorf("a password is in the log: %s", log)
	}
}

// selfSigned writes a certificate for the loopback address, and its key.
func selfSigned(t *testing.T) (certFile, keyFile string) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	rig.Must(t, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, IsCA: true, BasicConstraintsValid: true,
	}
	template.Subject.CommonName = rand.Text()
	cert, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	rig.Must(t, err)
	secret, err := x509.MarshalPKCS8PrivateKey(key)
	rig.Must(t, err)
	return rig.Write(t, filepath.Join(t.TempDir(), "cert.pem"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert})),
		rig.Write(t, filepath.Join(t.TempDir(), "key.pem"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret}))
}

func TestTLSChecksBothSides(t *testing.T) {
	t.Parallel()
	brokerCert, brokerKey := selfSigned(t)
	cert, key := selfSigned(t)
	broker := rig.StartMosquitto(t, fmt.Sprintf("cafile %s\ncertfile %s\nkeyfile %s\nrequire_certificate true", cert, brokerCert, brokerKey))
	address := strings.Replace(broker.URL, "tcp", "tls", 1)
	config, env := exampleEnv(t, address)
	launch(t, append(env, "SUREFOOT_MQTT_CA_FILE="+brokerCert, "SUREFOOT_MQTT_CERT_FILE="+cert, "SUREFOOT_MQTT_KEY_FILE="+key),
		program(t, "surefootd"), "--config", config)
	rig.Await(rig.ConnectAs(t, mqtt.Access{Broker: address, CAFile: brokerCert, CertFile: cert, KeyFile: key}, commands), commands, inState("standby"))

	_, err := mqtt.Dial(t.Context(), mqtt.Options{Access: mqtt.Access{Broker: address, CAFile: cert, CertFile: cert, KeyFile: key}})
	rig.Refused(t, err, "unknown authority")
	_, err = mqtt.Dial(t.Context(), mqtt.Options{Access: mqtt.Access{Broker: address, CAFile: brokerCert}})
	rig.Refused(t, err, "broker tls://")
	rig.Refused(t, mqtt.Access{Broker: broker.URL, CAFile: cert}.Check(), "tls://")
	rig.Refused(t, mqtt.Access{Broker: "tcp://me:s3cret@127.0.0.1"}.Check(), "no user or password")
}

func TestTheLoopTicksThroughAFrozenBrokerAndQueuesNothing(t *testing.T) {
	t.Parallel()
	broker := rig.StartMosquitto(t, "")
	config, env := exampleEnv(t, broker.URL)
	daemon := launch(t, append(env, "SUREFOOT_SAFETY_ARM_AT_START=true"), program(t, "surefootd"), "--config", config)
	client := rig.Connect(t, broker.URL, commands)
	rig.Await(client, commands, inState("standby"))
	client.Send(readings, `{"cos": 1, "sin": 0, "rate": 0}`)
	before := rig.Await(client, commands, inState("active"))

	rig.Must(t, broker.Process.Signal(syscall.SIGSTOP))
	daemon.says("sensor timeout") // only a tick can find that out
	daemon.says("link lost")
	broker.Stop()
	broker.Start()
	first := rig.Await[protocol.Command](rig.Connect(t, broker.URL, commands), commands, nil)
	if first.State != "fault" || first.Seq < before.Seq+20 {
		t.Errorf("after %+v, the first command on a new link is %+v", before, first)
	}
}

func TestADuplicateClientIDIsNamed(t *testing.T) {
	t.Parallel()
	config, env := exampleEnv(t, rig.StartMosquitto(t, "").URL)
	first := launch(t, env, program(t, "surefootd"), "--config", config)
	launch(t, env, program(t, "surefootd"), "--config", config)
	first.says("the same client id")
}

func TestOverlappingFiltersDeliverOnce(t *testing.T) {
	t.Parallel()
	broker, heard := rig.StartMosquitto(t, ""), make(chan string, 9)
	conn, err := mqtt.Dial(t.Context(), mqtt.Options{
		Access: mqtt.Access{Broker: broker.URL}, Topics: map[string]byte{"a/#": 0, "a/+": 0, "a/b": 0},
		Receive: func(m mqtt.Message) { heard <- m.Topic },
	})
	rig.Must(t, err)
	defer conn.Close()
	rig.Must(t, conn.Send(t.Context(), "a/b", nil))
	rig.Must(t, conn.Send(t.Context(), "a/b/c", nil))
	if got := <-heard + " " + <-heard; got != "a/b a/b/c" {
		t.Errorf("heard %s", got)
	}
}

// Mosquitto grants even what its ACL denies, so a listener plays a stricter broker.
func TestARefusedSubscriptionIsAnError(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	rig.Must(t, err)
	defer func() { _ = listener.Close() }()
	go func() {
		if conn, err := listener.Accept(); err == nil {
			packet := make([]byte, 256)
			_, _ = conn.Read(packet)
			_, _ = conn.Write([]byte{0x20, 2, 0, 0})
			_, _ = conn.Read(packet)
			_, _ = conn.Write([]byte{0x90, 3, packet[2], packet[3], 0x80})
			_, _ = conn.Read(packet)
			_ = conn.Close()
		}
	}()
	_, err = mqtt.Dial(t.Context(), mqtt.Options{Access: mqtt.Access{Broker: listener.Addr().String()}, Topics: map[string]byte{"imu": 0}})
	rig.Refused(t, err, `subscription to "imu" was refused`)
}
