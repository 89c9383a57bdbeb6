package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/operator"
	"github.com/surefoot-robotics/surefoot/internal/protocol"
)

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status (--config ROBOT.yaml [--all] | --broker URL)",
		Short: "Show one robot, or every robot on a broker",
		Args:  cobra.NoArgs,
	}
	var mqtt daemon.MQTT
	path := cmd.Flags().StringP("config", "c", "", "the robot `file`")
	all := cmd.Flags().Bool("all", false, "show every robot on the robot file's broker")
	cmd.Flags().StringVar(&mqtt.Broker, "broker", "", "show every robot on the broker at this `URL`")
	timeout := cmd.Flags().Duration("timeout", 5*time.Second, "how long to wait")
	cmd.MarkFlagsOneRequired("config", "broker")
	cmd.MarkFlagsMutuallyExclusive("config", "broker")
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		robot := operator.Everyone
		if *path != "" {
			cfg, err := daemon.LoadConfig(*path)
			if err != nil {
				return err
			}
			if mqtt = cfg.MQTT; !*all {
				robot = cfg.Name
			}
		}
		found, err := operator.Survey(cmd.Context(), mqtt, robot, *timeout)
		if err != nil {
			return err
		}
		return report(cmd, found, tellStatuses(found, robot != operator.Everyone))
	}
	return cmd
}

func tellStatuses(found map[string]json.RawMessage, withSensors bool) string {
	var b strings.Builder
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "robot\tstate\tpolicy\toverruns\treason")
	for _, name := range slices.Sorted(maps.Keys(found)) {
		var s struct {
			protocol.Status
			Model    string
			Overruns uint64
			Sensors  []control.SensorStatus
		}
		_ = json.Unmarshal(found[name], &s) // show whichever fields fit
		fmt.Fprintf(table, "%s\t%s\t%s\t%d\t%s\n", printable(name), printable(s.State), printable(s.Model), s.Overruns, printable(s.Reason))
		if !withSensors || len(s.Sensors) == 0 {
			continue
		}
		fmt.Fprintln(table, "\nsensor\tage\tloss\tmessages\tbad")
		for _, sensor := range s.Sensors {
			age := "never"
			if sensor.Age != nil {
				age = fmt.Sprintf("%.0f ms", 1000**sensor.Age)
			}
			fmt.Fprintf(table, "%s\t%s\t%.0f%%\t%d\t%d %s\n", printable(sensor.Topic), age, 100*sensor.Loss, sensor.Messages, sensor.Bad, printable(sensor.Error))
		}
	}
	_ = table.Flush() // a Builder cannot fail
	return b.String()
}
