package main

import (
	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
)

func init() { register(newEncryptCommand) }

func newEncryptCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "encrypt -k KEYFILE [--bare] [--frame SIZE] [-o OUT] [IN]",
		Short: "Encrypt a file or a live feed, so that it survives damage",
		Long: `encrypt cuts its input into authenticated frames, and encrypts them so that a
reader can find each by itself. Damage on the way then costs only the frames that
it touches, and decrypt says which. A frame ends early when the input pauses.

Smaller frames lose less to each fault, and add more to the wire: 56 bytes each.
Under an aes or wlh key, a frame of 1 KiB or more adds 104.`,
		GroupID: groupStreams,
		Example: `  sssc encrypt -k my.key -o backup.tar.sssc backup.tar
  stty -F /dev/ttyUSB0 115200 raw -echo
  tail -f sensor.log | sssc encrypt -k my.key --frame 256 > /dev/ttyUSB0`,
		Args: atMostOneFile,
	}
	var keyFile keyFlag
	var opts sssc.WriterOptions
	frameSize := sizeFlag(sssc.DefaultFrameSize)
	to := destination{ciphertext: true}
	keyFile.add(cmd)
	to.addFlags(cmd)
	cmd.Flags().BoolVar(&opts.Bare, "bare", false, "no frames and no authentication: only 48 bytes more than the input; needs an aes or wlh key")
	cmd.Flags().Var(&frameSize, "frame", "the most that a frame holds, from 16 bytes to 1MiB")

	cmd.RunE = func(_ *cobra.Command, args []string) error {
		switch {
		case !cmd.Flags().Changed("frame"):
		case opts.Bare:
			return usagef("--bare has no frames; leave out --frame")
		case frameSize < sssc.MinFrameSize || frameSize > sssc.MaxFrameSize:
			return usagef("--frame is %d; it must be from %d bytes to 1MiB", frameSize, sssc.MinFrameSize)
		default:
			opts.FrameSize = int(frameSize)
		}
		if err := checkInputNames(args, keyFile.path); err != nil {
			return err
		}
		var files fileSet
		defer files.close()
		key, err := keyFile.loadInto(&files)
		if err != nil {
			return err
		}
		if opts.Bare {
			if err := needFeedback(key, "--bare", "leave the flag out"); err != nil {
				return err
			}
		}
		in, err := files.openInput(args)
		if err != nil {
			return err
		}
		out, err := files.openOutput(to)
		if err != nil {
			return err
		}
		return encrypt(key, opts, in, out)
	}
	return cmd
}

func encrypt(key *sssc.Key, opts sssc.WriterOptions, in *input, out *output) error {
	if opts.Bare {
		warnUnverified("--bare", key)
	}
	w, err := sssc.NewWriter(out, key, &opts)
	if err != nil {
		return err
	}
	in.showProgress("encrypting", out)
	// After a failure there is no Close, so the stream reads as truncated.
	if _, err := w.ReadFrom(in); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	return out.commit()
}
