package main

import (
	"encoding/json"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/internal/study/bench"
)

func init() { register(newBenchCommand) }

func newBenchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure each cipher's speed on this machine",
		Long: `bench measures each cipher, unit and direction, raw and sealed, in memory. It
gives MB/s of plaintext, and the ratio to Go's AES-128-CTR in the same run.
Where openssl is installed, it measures OpenSSL's CFB8 and CFB1 too.

It takes about ten seconds on a CPU with vector kernels. Run nothing beside it.`,
		GroupID: groupAnalysis,
		Example: `  sssc bench
  sssc bench --json
  SSSC_KERNEL=generic sssc bench`,
		Args:              noArguments,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	var opts bench.Options
	var asJSON bool
	cmd.Flags().BoolVar(&opts.Quick, "quick", false, "take one short, rough sample of each, and leave OpenSSL out")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the report as JSON")

	cmd.RunE = func(*cobra.Command, []string) error {
		var files fileSet
		defer files.close()
		out, err := files.openOutput(destination{})
		if err != nil {
			return err
		}
		bar := startProgress("measuring", int64(opts.Steps()), inItems)
		defer bar.stop()
		opts.Progress = func() { bar.add(1) }
		report, err := bench.Run(opts)
		if err != nil {
			return err
		}
		bar.stop()
		if asJSON {
			err = json.NewEncoder(out).Encode(report)
		} else {
			err = report.WriteText(out)
		}
		if err != nil {
			return err
		}
		return out.commit()
	}
	return cmd
}
