package config

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"
)

// scalar sets dst without rounding, guessing a unit or changing text. written
// is the value as the file spells it, if that is known.
func scalar(value any, written string, dst reflect.Value) error {
	switch value.(type) {
	case nil, []any, map[string]any, map[any]any:
		return fmt.Errorf("must be one value, not %s", describe(value))
	}
	switch {
	case dst.Type() == reflect.TypeFor[time.Duration]():
		return setDuration(value, dst)
	case dst.Kind() == reflect.String:
		word, ok := value.(string)
		if !ok { // a name such as 007 or 1.10
			word = cmp.Or(written, fmt.Sprint(value))
		}
		dst.SetString(word)
		return nil
	case dst.Kind() == reflect.Bool:
		return setBool(value, dst)
	}
	return setNumber(value, dst)
}

func setDuration(value any, dst reflect.Value) error {
	word := strings.ReplaceAll(fmt.Sprint(value), " ", "")
	d, err := time.ParseDuration(word)
	if err != nil && isNumber(word) {
		return fmt.Errorf("%s has no unit: write %[1]sms or %[1]ss", word)
	}
	if err != nil || d < 0 {
		return fmt.Errorf("must be a duration such as 20ms or 1.5s, not %s", describe(value))
	}
	dst.SetInt(int64(d))
	return nil
}

func isNumber(word string) bool {
	_, err := strconv.ParseFloat(word, 64)
	return err == nil
}

func setBool(value any, dst reflect.Value) error {
	switch strings.ToLower(fmt.Sprint(value)) {
	case "true", "yes", "on", "1":
		dst.SetBool(true)
	case "false", "no", "off", "0":
		dst.SetBool(false)
	default:
		return fmt.Errorf("must be true or false, not %s", describe(value))
	}
	return nil
}

func setNumber(value any, dst reflect.Value) error {
	const exact = 1 << 53 // whole numbers past this do not survive a float64
	x, err := strconv.ParseFloat(strings.TrimSpace(fmt.Sprint(value)), 64)
	switch {
	case err != nil || math.IsNaN(x) || math.IsInf(x, 0):
		return fmt.Errorf("must be a finite number, not %s", describe(value))
	case math.Abs(x) > math.MaxFloat32:
		return fmt.Errorf("%v is too large", value)
	case dst.CanFloat():
		dst.SetFloat(x)
	case x != math.Trunc(x):
		return fmt.Errorf("must be a whole number, not %v", value)
	case dst.CanInt() && math.Abs(x) < exact && !dst.OverflowInt(int64(x)):
		dst.SetInt(int64(x))
	case dst.CanUint() && x >= 0 && x < exact && !dst.OverflowUint(uint64(x)):
		dst.SetUint(uint64(x))
	default:
		return fmt.Errorf("%v is out of range", value)
	}
	return nil
}

// describe names a value for an error.
func describe(value any) string {
	switch value := value.(type) {
	case nil:
		return "nothing"
	case []any:
		return "a list"
	case map[string]any, map[any]any:
		return "keys"
	case string:
		return fmt.Sprintf("%.40q", value)
	}
	return fmt.Sprint(value)
}
