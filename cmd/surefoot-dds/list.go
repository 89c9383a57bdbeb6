//go:build dds

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"text/tabwriter"
	"time"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot-dds/internal/cyclone"
	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// listTopics prints other programs' writers and readers.
func listTopics(ctx context.Context, cfg daemon.Config) error {
	const discoveryTime = 2 * time.Second
	participant, err := join(cfg)
	if err != nil {
		return err
	}
	defer participant.Close()
	select {
	case <-time.After(discoveryTime):
	case <-ctx.Done():
	}
	endpoints := participant.Endpoints()
	if len(endpoints) == 0 {
		return errors.New(participant.WhyNoEndpoints())
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "topic\ttype\trole\tdelivery")
	for _, e := range endpoints {
		role, delivery := "reader", "best effort"
		if e.Writer {
			role = "writer"
		}
		if e.Reliable {
			delivery = "reliable"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", text.Printable(e.Topic), text.Printable(e.Type), role, delivery)
	}
	return table.Flush()
}

func join(cfg daemon.Config) (*cyclone.Participant, error) {
	return cyclone.Join(cyclone.Options{Domain: cfg.DDS.Domain, Interface: cfg.DDS.Interface})
}
