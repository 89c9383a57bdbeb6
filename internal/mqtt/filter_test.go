package mqtt

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// The cases are of the kinds in section 4.7 of the MQTT 3.1.1 standard.
func TestFiltersMatchAsTheStandardSays(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"a/b", "a/b"}: true, {"a/#", "a"}: true, {"a/#", "a/b/c"}: true, {"a/+", "a/"}: true, {"+/+", "/a"}: true,
		{"a/+", "a"}: false, {"a/+", "a/b/c"}: false, {"+", "/a"}: false, {"a/b", "a/B"}: false, {"a", "a/b"}: false,
		{"#", "$SYS/a"}: false, {"+/a", "$SYS/a"}: false, {"$SYS/#", "$SYS/a"}: true, {"a/+", "a/$b"}: true,
		{"$share/g/a/+", "a/b"}: true, {"$share/g/a", "g/a"}: false, {"$share/g/#", "$SYS/a"}: false,
	} {
		if Match(pair[0], pair[1]) != want {
			t.Errorf("Match(%q, %q) is not %v", pair[0], pair[1], want)
		}
	}
}

func TestASharedFilterNeedsAGroupAndATopic(t *testing.T) {
	for filter, valid := range map[string]bool{
		"$share/g/a/#": true, "$share/g": false, "$share/g/": false, "$share//a": false, "$share/+/a": false, "$share/g+/a": false,
	} {
		err := CheckFilter(filter)
		if (err == nil) != valid || !IsShared(filter) {
			t.Errorf("%s gave %v", filter, err)
		}
	}
	if CheckTopic("$share/g/a") == nil || IsShared("$shared/g/a") {
		t.Error("only $share/ is shared, and nothing can be published on it")
	}
}

var anyFilter = rapid.Custom(func(t *rapid.T) string {
	levels := rapid.SliceOfN(rapid.SampledFrom([]string{"a", "b", "$c", "+", "+"}), 0, 3).Draw(t, "levels")
	if len(levels) == 0 || rapid.IntRange(0, 4).Draw(t, "open") == 4 {
		levels = append(levels, "#")
	}
	return rapid.SampledFrom([]string{"", "", "", "$share/g/"}).Draw(t, "share") + strings.Join(levels, "/")
})

// everyTopic has enough topics to tell any two of anyFilter's filters apart.
func everyTopic() []string {
	names := []string{"a", "b", "$c", ""}
	topics := slices.Clone(names)
	for i := 0; strings.Count(topics[i], "/") < 3; i++ {
		for _, name := range names {
			topics = append(topics, topics[i]+"/"+name)
		}
	}
	return topics
}

func matching(filters []string, topic string) []int {
	var indices []int
	for i, filter := range filters {
		if Match(filter, topic) {
			indices = append(indices, i)
		}
	}
	return indices
}

func filtersOf(subscriptions []subscription) []string {
	var filters []string
	for _, s := range subscriptions {
		filters = append(filters, s.filter)
	}
	return filters
}

func TestTheRouterAgreesWithAScanOfEveryFilter(t *testing.T) {
	topics := everyTopic()
	rapid.Check(t, func(t *rapid.T) {
		filters := rapid.SliceOf(anyFilter).Draw(t, "filters")
		router := NewRouter(filters)
		for _, topic := range topics {
			got, want := router.Match(topic), matching(filters, topic)
			if !slices.Equal(got, want) {
				t.Fatalf("%q gave %v, want %v", topic, got, want)
			}
		}
	})
}

func TestTheRouterDoesNotAllocate(t *testing.T) {
	router := NewRouter([]string{"a/b", "#", "a/+", "a/b", "$share/g/+/b"})
	allocations := testing.AllocsPerRun(10, func() { router.Match("a/b") })
	if allocations != 0 {
		t.Errorf("it allocated %v times", allocations)
	}
}

func TestEachWantedTopicMatchesOneSubscriptionOfEnoughQoS(t *testing.T) {
	topics := everyTopic()
	rapid.Check(t, func(t *rapid.T) {
		wanted := rapid.MapOfN(anyFilter, rapid.ByteMax(1), 1, 6).Draw(t, "wanted")
		merged := mergeOverlapping(wanted)
		var fallback []subscription
		for _, s := range merged {
			fallback = append(fallback, s.apart()...)
		}
		for _, topic := range topics {
			hits := matching(filtersOf(merged), topic)
			if len(hits) > 1 {
				t.Fatalf("%q matches more than one of %v", topic, merged)
			}
			for filter, qos := range wanted {
				if !Match(filter, topic) {
					continue
				}
				if len(hits) == 0 || merged[hits[0]].qos < qos || len(matching(filtersOf(fallback), topic)) == 0 {
					t.Fatalf("%q is not served by %v, or by %v", topic, merged, fallback)
				}
			}
		}
	})
}

func TestOnlyFiltersThatOverlapAreWidened(t *testing.T) {
	for given, want := range map[string]string{
		"a/+/x a/b/+ c": "a/+/+ c", "a/+/x a/+/y a/b": "a/+/x a/+/y a/b", "a/# a/+/# a": "a/#",
		"# $SYS/a": "# $SYS/a", "$share/g/a b": "$share/g/a b", "$share/g/a $share/h/a": "a",
	} {
		topics := map[string]byte{}
		for filter := range strings.FieldsSeq(given) {
			topics[filter] = 0
		}
		got := filtersOf(mergeOverlapping(topics))
		slices.Sort(got)
		if strings.Join(got, " ") != want {
			t.Errorf("%s became %v, want %s", given, got, want)
		}
	}
}

func BenchmarkMerging4000Filters(b *testing.B) {
	topics := map[string]byte{}
	for i := range 1000 {
		for _, form := range []string{"robot/%d/angle", "robot/+/foot%d", "arm/%d/+", "+/%d/leg/#"} {
			topics[fmt.Sprintf(form, i)] = 0
		}
	}
	for b.Loop() {
		mergeOverlapping(topics)
	}
}
