package main

import (
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
)

func init() { register(newRepairCommand) }

type repairOptions struct {
	key            fromFlags
	readers        toFlags // of the fresh stream, if they are to change
	to             destination
	repair         shareFlag
	stream         streamFlag
	armor, archive bool
	inPlace, all   bool
	report         reportFlags

	given func(flag string) bool
}

func newRepairCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "repair [-k KEYFILE | -i IDENTITY... | -p] (-o OUT | --in-place | --all -o DIR) IN...",
		Short: "Heal an archive or a stream, from damaged copies, parts or a disk image",
		Long: `repair takes any number of inputs, in any order: damaged copies, the parts of a
split file, or a disk or its image. It rebuilds what they all lack from parity.

An archive needs no key, and comes back as the original, bit for bit. --in-place
mends the first input where it lies. If the archive is beyond repair, repair mends
what it can and exits 3. With a key, it also authenticates what it rebuilds.

An ordinary stream needs its key, and becomes a fresh stream with the same settings
and readers. --archive, --armor, --repair, -r, -R and the --new flags change those,
and make a fresh one of an archive too. No plaintext is stored. If some is missing,
repair says what, writes nothing, and exits 3.

If the inputs hold several archives or streams, it lists them and exits 1. Choose
one with --stream, or write each that is whole to DIR/ID.sssc with --all.`,
		GroupID: groupStreams,
		Example: `  sssc repair --in-place backup.tar.sssc
  sssc repair -o whole.sssc disc1.part disc2.part disc4.part disc5.part
  sssc repair -k my.key --archive -o archive.sssc stream.sssc
  sssc repair -k old.key -R friends.txt -o theirs.sssc ours.sssc
  sssc repair -k my.key --all -o found /dev/sdb`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return usagef("repair needs at least one input; name a file or a disk, or - for standard input")
			}
			return nil
		},
	}
	flags := cmd.Flags()
	o := repairOptions{given: flags.Changed}
	o.key.add(cmd)
	o.readers.addAsNew(cmd)
	flags.StringVarP(&o.to.path, "output", "o", "", "write the result to `FILE`, or - for standard output; with --all, a folder")
	o.to.addForceFlag(cmd)
	flags.BoolVar(&o.inPlace, "in-place", false, "heal the archive in the first input where it lies; any others are copies of it")
	flags.BoolVar(&o.all, "all", false, "write every archive and stream that is whole to a file of its own")
	flags.BoolVar(&o.archive, "archive", false, "write a stream in the archive form")
	flags.Var(&o.repair, "repair", "give the fresh stream this share of parity, from 1% to 200% (default: as the input has)")
	flags.Var(&o.stream, "stream", "choose the archive or stream whose id begins with these hex digits")
	addArmorFlag(cmd, &o.armor)
	o.report.add(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if err := o.check(args); err != nil {
			return err
		}
		return o.run(args)
	}
	return cmd
}

// A streamFlag is a stream's id or the start of it, in lower-case hex.
type streamFlag string

func (s *streamFlag) String() string { return string(*s) }

func (s *streamFlag) Type() string { return "ID" }

func (s *streamFlag) Set(value string) error {
	value = strings.ToLower(strings.TrimSpace(value))
	if value == "" || len(value) > 32 || strings.Trim(value, "0123456789abcdef") != "" {
		return errors.New("write up to 32 hex digits from the start of an id that repair has listed")
	}
	*s = streamFlag(value)
	return nil
}

// matches reports whether an id begins with the flag's digits, as any does if there are none.
func (s streamFlag) matches(id [16]byte) bool {
	return strings.HasPrefix(hex.EncodeToString(id[:]), string(s))
}

// check refuses flags that do not go together.
func (o *repairOptions) check(args []string) error {
	if o.archive && o.armor {
		return errArchiveTakesNo("armor")
	}
	if o.inPlace {
		return o.checkInPlace(args)
	}
	if o.all && (o.to.path == "" || o.to.path == "-") {
		return usagef("--all writes many files; give their folder with -o DIR")
	}
	if o.all && o.stream != "" {
		return usagef("--stream chooses one, and --all takes all; leave out one of them")
	}
	if o.to.path == "" {
		return usagef("repair needs an output; give -o FILE, or -o - for standard output, or --in-place for an archive")
	}
	return nil
}

func (o *repairOptions) checkInPlace(args []string) error {
	if other := firstGiven(o.given, "output", "all", "stream"); other != "" {
		return usagef("--in-place heals the one archive in its first input; leave out one of --in-place and --%s", other)
	}
	if o.asksForFresh() {
		return usagef("--in-place gives back the original, so it cannot change the form, the parity or the readers; use -o FILE for that")
	}
	if args[0] == "-" {
		return usagef("--in-place needs the name of a file, and cannot heal standard input; use -o FILE")
	}
	return nil
}

// asksForFresh reports whether the flags ask for something other than an archive's original.
func (o *repairOptions) asksForFresh() bool {
	return o.readers.isGiven() || o.repair != 0 || o.armor || o.given("archive") && !o.archive
}

// A repairJob is a run of repair whose keys and inputs are open.
type repairJob struct {
	*repairOptions
	files  *fileSet
	inputs []*input
	oldKey *sssc.Key
	newKey func() (*sssc.Key, error) // or nil, to keep the readers
}

func (o *repairOptions) run(args []string) error {
	var files fileSet
	defer files.close()
	job, err := o.open(&files, args)
	if err != nil {
		return err
	}
	if o.inPlace {
		return job.healInPlace(args[0])
	}
	if o.all {
		return job.restoreAll()
	}
	return job.restoreOne()
}

func (o *repairOptions) open(files *fileSet, args []string) (*repairJob, error) {
	if err := checkInputNames(args, slices.Concat(o.key.paths(), o.readers.paths())...); err != nil {
		return nil, err
	}
	job := &repairJob{repairOptions: o, files: files}
	o.key.optional = true
	var err error
	job.oldKey, err = o.key.loadInto(files, args)
	if err != nil {
		return nil, err
	}
	if o.readers.isGiven() {
		newKey, err := o.readers.loadInto(files)
		if err != nil {
			return nil, err
		}
		job.newKey = sync.OnceValues(newKey)
	}
	job.inputs, err = files.openStreams(args)
	return job, err
}

func (j *repairJob) newSearch() search {
	return search{files: j.files, inputs: j.inputs, stream: j.stream, activity: "repairing"}
}

// begin opens the report, which must come after the output, and returns the run's log.
func (j *repairJob) begin(out *output) (*damageLog, error) {
	report, err := j.files.openReport(j.report, j.to.force, eventlog.Options{})
	if err != nil {
		return nil, err
	}
	log := &damageLog{key: j.oldKey, from: &j.key, report: report}
	log.begin(nameOfInputs(j.inputs), out)
	return log, nil
}
