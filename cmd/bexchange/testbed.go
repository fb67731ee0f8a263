package main

import "github.com/spf13/cobra"

func testbedCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "testbed", Short: "Run networks of exchanges"}
	cmd.AddCommand(
		testbedBlockingCommand(),
		testbedDemoCommand(),
		testbedLossCommand(),
		testbedRunCommand(),
		testbedSimulateCommand(),
		testbedUpCommand(),
	)
	return cmd
}
