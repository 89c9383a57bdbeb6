package config

import (
	"errors"
	"fmt"
	"strings"
)

// Error is a mistake at one key, such as "sensors[0].timeout".
type Error struct {
	Key string
	Err error
}

func (e *Error) Error() string { return e.Key + ": " + e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// Errorf returns an *Error for key.
func Errorf(key, format string, args ...any) error {
	return &Error{Key: key, Err: fmt.Errorf(format, args...)}
}

// Under places err below a key, for a part that does not know where it is
// mounted. It returns nil for nil.
func Under(key string, err error) error {
	if err == nil {
		return nil
	}
	if inner, ok := errors.AsType[*Error](err); ok {
		return &Error{Key: join(key, inner.Key), Err: inner.Err}
	}
	return &Error{Key: key, Err: err}
}

// Item returns the key of a list's element.
func Item(key string, index int) string { return fmt.Sprintf("%s[%d]", key, index) }

func join(parent, key string) string {
	if parent == "" || key == "" || strings.HasPrefix(key, "[") {
		return parent + key
	}
	return parent + "." + key
}
