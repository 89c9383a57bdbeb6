package link

import "testing"

// The cases are of the kinds in section 4.7 of the MQTT 3.1.1 standard.
func TestFiltersMatchAsTheStandardSays(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"a/b", "a/b"}: true, {"a/#", "a"}: true, {"a/#", "a/b/c"}: true, {"a/+", "a/"}: true, {"+/+", "/a"}: true,
		{"a/+", "a"}: false, {"a/+", "a/b/c"}: false, {"+", "/a"}: false, {"a/b", "a/B"}: false, {"a", "a/b"}: false,
	} {
		if Match(pair[0], pair[1]) != want {
			t.Errorf("Match(%q, %q) is not %v", pair[0], pair[1], want)
		}
	}
}

func TestABrokersSchemeAndPortHaveDefaults(t *testing.T) {
	for address, want := range map[string]string{
		"robot": "tcp://robot:1883", "tls://[::1]": "tls://[::1]:8883", "http://robot": "", "tcp://": "", "robot:70000": "",
	} {
		if got, err := ParseBroker(address); (err != nil) != (want == "") || err == nil && got.String() != want {
			t.Errorf("%s gave %v, %v", address, got, err)
		}
	}
}
