package sensors

import (
	"bytes"
	"strings"
	"time"
)

// parseDateTime reads an ISO 8601 or RFC 3339 date and time as Unix seconds. One
// with no zone is taken as UTC. time.Parse will not do: it allocates for a zone,
// and for each layout that does not fit.
func parseDateTime(text []byte) (seconds float64, ok bool) {
	s := dateScanner{rest: bytes.TrimSpace(text)}
	year := s.digits(4, 0, 9999)
	s.skip("-")
	month := s.digits(2, 1, 12)
	s.skip("-")
	day := s.digits(2, 1, 31)
	separator := s.skip("Tt ")
	if s.failed || separator == 0 {
		return 0, false
	}
	hour := s.digits(2, 0, 23)
	s.skip(":")
	minute := s.digits(2, 0, 59)
	s.skip(":")
	second := s.digits(2, 0, 60) // a leap second is the 60th
	fraction := s.fraction()
	zone := s.zone()
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if s.failed || len(s.rest) > 0 || date.Day() != day {
		return 0, false
	}
	sinceMidnight := 3600*hour + 60*minute + second
	return float64(date.Unix()+int64(sinceMidnight-zone)) + fraction, true
}

// dateScanner reads text from the left. A failure sticks.
type dateScanner struct {
	rest   []byte
	failed bool
}

// skip takes the next byte if it is one of these and returns it, or else zero.
func (s *dateScanner) skip(oneOf string) byte {
	if len(s.rest) == 0 || strings.IndexByte(oneOf, s.rest[0]) < 0 {
		return 0
	}
	c := s.rest[0]
	s.rest = s.rest[1:]
	return c
}

func (s *dateScanner) atDigit() bool {
	return len(s.rest) > 0 && s.rest[0] >= '0' && s.rest[0] <= '9'
}

// digits reads a number of exactly count digits, which must lie from least to most.
func (s *dateScanner) digits(count, least, most int) (n int) {
	for range count {
		if !s.atDigit() {
			s.failed = true
			return 0
		}
		n = 10*n + int(s.rest[0]-'0')
		s.rest = s.rest[1:]
	}
	if n < least || n > most {
		s.failed = true
	}
	return n
}

// fraction reads any decimals of a second, to the nanosecond.
func (s *dateScanner) fraction() float64 {
	mark := s.skip(".,")
	if mark == 0 {
		return 0
	}
	nanoseconds := s.digits(1, 0, 9) * 1e8
	for place := int(1e7); s.atDigit(); place /= 10 {
		nanoseconds += s.digits(1, 0, 9) * place
	}
	return float64(nanoseconds) / 1e9
}

// zone returns the seconds east of UTC.
func (s *dateScanner) zone() int {
	sign := s.skip("Zz+-")
	if sign != '+' && sign != '-' {
		return 0
	}
	east := 3600 * s.digits(2, 0, 23)
	if len(s.rest) > 0 {
		s.skip(":")
		east += 60 * s.digits(2, 0, 59)
	}
	if sign == '-' {
		return -east
	}
	return east
}
