package mqtt

import "testing"

func TestABrokersSchemeAndPortHaveDefaults(t *testing.T) {
	for address, want := range map[string]string{
		"robot": "tcp://robot:1883", "tls://[::1]": "tls://[::1]:8883", "http://robot": "", "tcp://": "", "robot:70000": "",
	} {
		if got, err := ParseBroker(address); (err != nil) != (want == "") || err == nil && got.String() != want {
			t.Errorf("%s gave %v, %v", address, got, err)
		}
	}
}
