// Package replay reads recordings: to run them through a controller again, or as logs.
package replay

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/mcap"
	"github.com/surefoot-robotics/surefoot/internal/record"
)

// IsRecording reports whether a path names an MCAP file, or a folder.
func IsRecording(path string) bool {
	info, err := os.Stat(path)
	return strings.EqualFold(filepath.Ext(path), ".mcap") || err == nil && info.IsDir()
}

// header is a point from which a controller can start.
type header struct {
	record.StoredHeader
	cfg control.Config
	// continues says that nothing was lost since the entry before, and that the process is the same.
	continues bool
}

// listener receives a recording's entries, at the controller's times.
type listener interface {
	header(h header) error
	message(now time.Duration, topic string, payload []byte)
	order(now time.Duration, o record.Order)
	command(now time.Duration, c record.Command) error
}

type reader struct {
	to       listener
	attach   func(digest string, data []byte) error // nil to skip the models
	last     *header                                // of this file
	boot     string
	warnings []string
}

// read takes files, and folders of them.
func (r *reader) read(ctx context.Context, paths []string) error {
	for _, path := range paths {
		files := []string{path}
		if entries, err := os.ReadDir(path); err == nil {
			files = nil
			for _, entry := range entries {
				if strings.HasSuffix(entry.Name(), ".mcap") {
					files = append(files, filepath.Join(path, entry.Name()))
				}
			}
		}
		if len(files) == 0 {
			return fmt.Errorf("%s holds no .mcap file", path)
		}
		for _, file := range files {
			if err := r.file(ctx, file); err != nil {
				return fmt.Errorf("%s: %w", file, err)
			}
		}
	}
	return nil
}

func (r *reader) file(ctx context.Context, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return errors.Unwrap(err)
	}
	defer func() { _ = file.Close() }()
	r.last = nil
	err = mcap.Read(file, mcap.Visitor{
		Message: func(c mcap.Channel, at uint64, data []byte) error {
			return errors.Join(ctx.Err(), r.entry(c, at, data))
		},
		Attachment: func(_ string, data []byte) error {
			if r.attach == nil {
				return nil
			}
			return r.attach(fmt.Sprintf("%x", sha256.Sum256(data)), data)
		},
	})
	if errors.Is(err, mcap.ErrCut) {
		r.boot, r.warnings = "", append(r.warnings, path+" is cut short, or still being written; it was read up to there")
		return nil
	}
	return err
}

func (r *reader) entry(c mcap.Channel, at uint64, data []byte) error {
	if c.Kind == record.HeaderKind {
		return r.header(data)
	}
	if r.last == nil {
		return errors.New("is an MCAP file, but not one that surefootd recorded")
	}
	switch now := time.Duration(int64(at) - r.last.Epoch); c.Kind {
	case record.SensorKind:
		r.to.message(now, c.Topic, data)
	case record.OrderKind, record.TripKind:
		var o record.Order
		if err := json.Unmarshal(data, &o); err != nil {
			return fmt.Errorf("an order is damaged: %w", err)
		}
		if c.Kind == record.TripKind || o.Op != "" {
			r.to.order(now, o)
		}
	case record.CommandKind:
		var command record.Command
		if err := json.Unmarshal(data, &command); err != nil {
			return fmt.Errorf("a command is damaged: %w", err)
		}
		return r.to.command(now, command)
	}
	return nil
}

func (r *reader) header(data []byte) error {
	var h header
	err := json.Unmarshal(data, &h.StoredHeader)
	if h.Version > record.Version {
		return fmt.Errorf("has format version %d, but this build reads up to %d: upgrade Surefoot", h.Version, record.Version)
	}
	if err == nil {
		settings, _ := json.Marshal(h.Config) // it came from JSON
		_, err = config.Read("its config", bytes.NewReader(settings), &h.cfg, config.Options{})
	}
	if err == nil {
		err = h.cfg.Check()
	}
	if err != nil {
		return fmt.Errorf("a header is damaged: %w", err)
	}
	if h.Gap {
		r.warnings = append(r.warnings, "the recording has a gap, where the disk did not keep up")
	}
	h.continues, r.boot, r.last = h.Boot == r.boot && !h.Gap, h.Boot, &h
	return r.to.header(h)
}
