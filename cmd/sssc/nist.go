package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/cmd/sssc/internal/outfile"
	"github.com/sssc/sssc/internal/study/bitfile"
	"github.com/sssc/sssc/internal/study/report"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/nist"
)

func init() { register(newNISTCommand) }

type nistOptions struct {
	bits, sequences   sizeFlag
	format, edition   string
	width             int
	column            string
	tests, parameters []string
	everyRow, json    bool
	html              destination
}

func newNISTCommand() *cobra.Command {
	o := &nistOptions{format: string(bitfile.Auto), edition: string(nist.Edition2010)}
	cmd := &cobra.Command{
		Use:   "nist [IN]",
		Short: "Test bits for randomness with NIST SP 800-22",
		Long: `nist runs the statistical tests of NIST SP 800-22 on a file or a pipe, and gives
one verdict. It reads binary, a text of 0s and 1s, hex, and numbers that take
only two values, such as 0.0 and 1.0. Other whole numbers need --width, and a
table needs --column.

It tests as many whole sequences of 1,000,000 bits as the input holds, or a
shorter input as one sequence. Without --sequences it stops after 1,024
sequences of a pipe or device, or 100,000 of a file.

The exit code is 0 for a pass and 3 for a fail. A pass is no proof of security.`,
		GroupID: groupAnalysis,
		Example: `  sssc nist bits.txt
  sssc nist --sequences 100 --html report.html /dev/urandom
  sssc nist --format decimal --width 32 --column value samples.csv
  sssc keystream --sbox quadratic | sssc nist --sequences 10
  sssc nist --bits 1e5 --tests frequency,serial --param serial=8 --json data.bin`,
		Args: atMostOneFile,
		RunE: o.run,
	}
	flags := cmd.Flags()
	flags.Var(&o.bits, "bits", "`N` bits in a sequence, from 100 to 1e8 (default 1e6)")
	flags.Var(&o.sequences, "sequences", "test `N` sequences, up to 100,000 (default: all that there are)")
	addChoiceFlag(cmd, &o.format, "format", "how the bits are written", "auto", "binary", "ascii", "hex", "decimal")
	flags.IntVar(&o.width, "width", 0, "take `BITS` from each whole number, or from each byte of a binary file")
	flags.StringVar(&o.column, "column", "", "read one column of a table, by its `NAME` or its number from 1")
	addChoiceFlag(cmd, &o.edition, "edition", "whose constants to use", "2010", "2001", "corrected")
	flags.StringSliceVar(&o.tests, "tests", nil, "run only this comma-separated `LIST` of tests")
	flags.StringSliceVar(&o.parameters, "param", nil, "set a test's block or pattern length, as `TEST=BITS`")
	flags.BoolVar(&o.everyRow, "all", false, "print every row, not one line for each test")
	flags.BoolVar(&o.json, "json", false, "print JSON, with every P-value")
	flags.StringVar(&o.html.path, "html", "", "also write a page with plots to `FILE`")
	o.html.addForceFlag(cmd)

	var names []string
	for _, test := range nist.Edition2001.Tests() {
		names = append(names, string(test))
	}
	completeWith(cmd, "tests", names...)
	return cmd
}

func (o *nistOptions) run(cmd *cobra.Command, args []string) error {
	config, err := o.config(cmd)
	if err != nil {
		return usageError{err}
	}
	reading, err := o.reading(cmd)
	if err != nil {
		return usageError{err}
	}
	var files fileSet
	defer files.close()
	in, err := files.openInput(args)
	if err != nil {
		return err
	}
	out, err := files.openOutput(destination{})
	if err != nil {
		return err
	}
	var page *output
	if o.html.path != "" {
		page, err = o.openPage(&files)
		if err != nil {
			return err
		}
	}

	result, err := testInput(cmd, in, reading, config)
	if err != nil {
		return explainBits(in, err)
	}
	if err := o.print(out, result); err != nil {
		return err
	}
	if page != nil {
		if err := result.WriteHTML(page); err != nil {
			return err
		}
		if err := page.commit(); err != nil {
			return err
		}
	}
	switch result.Outcome() {
	case "pass":
		return nil
	case "fail":
		return errNegative
	}
	return fmt.Errorf("%s: nothing was tested; give more bits, or choose other --tests", in.name)
}

func (o *nistOptions) openPage(files *fileSet) (*output, error) {
	page, err := files.openOutput(o.html)
	if errors.Is(err, outfile.ErrMixed) {
		return nil, usageError{o.mixedPageError()}
	}
	return page, err
}

func (o *nistOptions) mixedPageError() error {
	return fmt.Errorf("--html %s would mix the page with the results; name a file", text.Quote(o.html.path))
}

// reading returns the flags that say how the input holds its bits.
func (o *nistOptions) reading(cmd *cobra.Command) (bitfile.Options, error) {
	options := bitfile.Options{Format: bitfile.Format(o.format), Width: o.width, Column: strings.TrimSpace(o.column)}
	switch {
	case cmd.Flags().Changed("width") && o.width == 0:
		return options, fmt.Errorf("--width must be from 1 to %d, not 0", bitfile.MaxWidth)
	case cmd.Flags().Changed("column") && options.Column == "":
		return options, errors.New("--column is empty; give a column's name, or its number from 1")
	}
	return options, options.Validate()
}

func (o *nistOptions) config(cmd *cobra.Command) (nist.Config, error) {
	config := nist.Config{Edition: nist.Edition(o.edition)}
	for _, f := range []struct {
		name             string
		value, low, high sizeFlag
		into             *int
	}{
		{"bits", o.bits, nist.MinBits, nist.MaxBits, &config.Bits},
		{"sequences", o.sequences, 1, nist.MaxSequences, &config.Sequences},
	} {
		if cmd.Flags().Changed(f.name) && (f.value < f.low || f.value > f.high) {
			return config, fmt.Errorf("--%s must be from %s to %s, not %s", f.name,
				text.FormatCount(int64(f.low)), text.FormatCount(int64(f.high)), text.FormatCount(int64(f.value)))
		}
		*f.into = int(f.value)
	}
	for _, name := range strings.Fields(strings.Join(o.tests, " ")) {
		config.Tests = append(config.Tests, testNamed(name))
	}
	if cmd.Flags().Changed("tests") && len(config.Tests) == 0 {
		return config, errors.New("--tests names no test; leave it out to run them all")
	}
	if o.html.path == "-" || o.html.path == os.Stdout.Name() {
		return config, o.mixedPageError()
	}
	if err := config.Validate(); err != nil {
		return config, fmt.Errorf("--tests: %s", withoutPackage(err))
	}
	for _, setting := range o.parameters {
		if err := setParameter(&config, setting); err != nil {
			return config, fmt.Errorf("--param %s: %s", setting, withoutPackage(err))
		}
	}
	return config, nil
}

func testNamed(name string) nist.Test {
	return nist.Test(strings.ReplaceAll(strings.ToLower(strings.TrimSpace(name)), "_", "-"))
}

func setParameter(config *nist.Config, setting string) error {
	p := &config.Parameters
	fields := map[nist.Test]*int{
		nist.BlockFrequency: &p.BlockFrequency, nist.NonOverlappingTemplate: &p.NonOverlappingTemplate,
		nist.OverlappingTemplate: &p.OverlappingTemplate, nist.ApproximateEntropy: &p.ApproximateEntropy,
		nist.Serial: &p.Serial, nist.LinearComplexity: &p.LinearComplexity,
	}
	name, value, _ := strings.Cut(setting, "=")
	field := fields[testNamed(name)]
	if field == nil {
		return fmt.Errorf("the tests with a parameter are %s", strings.Trim(fmt.Sprint(slices.Sorted(maps.Keys(fields))), "[]"))
	}
	length, err := text.ParseSize(value)
	if err != nil || length == 0 || length > math.MaxInt32 {
		return errors.New("give a length in bits, as in serial=12")
	}
	*field = int(length)
	return config.Validate()
}

func testInput(cmd *cobra.Command, in *input, reading bitfile.Options, config nist.Config) (*report.NIST, error) {
	if isTerminal(in.file) {
		notef("reading bits from the terminal; end them with Ctrl-D, or name a file")
	}
	bits, err := bitfile.Open(in, reading)
	if err != nil {
		return nil, err
	}
	if bits.Warning != "" {
		warnf("%s: %s", in.name, bits.Warning)
	}
	if in.size >= 0 {
		config.Limit = nist.MaxSequences
	}

	total := int64(cmp.Or(config.Sequences, -1))
	length := int64(cmp.Or(config.Bits, nist.DefaultBits))
	if in.size >= 0 && bits.BitsPerByte > 0 {
		have := int64(bits.BitsPerByte) * in.size
		if total*length > have {
			return nil, &nist.ShortInputError{Have: have, Need: total * length}
		}
		if total < 0 {
			total = min(have/length, nist.MaxSequences)
		}
	}
	bar := startProgress("testing sequences", total, inItems)
	defer bar.stop()
	config.Progress = func(done int) { bar.set(int64(done)) }

	result, err := nist.Run(cmd.Context(), bits, config)
	return &report.NIST{
		Report:     result,
		Source:     in.name,
		Format:     bits.Format,
		ReadAs:     bits.Description(),
		TitleLines: bits.TitleLines,
		InputNotes: bits.Notes,
	}, err
}

func withoutPackage(err error) string { return strings.TrimPrefix(err.Error(), "nist: ") }

// explainBits adds the input's name, and a cure, to an error about its content.
func explainBits(in *input, err error) error {
	if short, ok := errors.AsType[*nist.ShortInputError](err); ok {
		cure := "give more, or lower --bits or --sequences"
		if short.Have < nist.MinBits {
			cure = "check that it is the right input"
		}
		return fmt.Errorf("%s: %s; %s", in.name, withoutPackage(err), cure)
	}
	if errors.As(err, new(*bitfile.SyntaxError)) {
		return fmt.Errorf("%s: %s", in.name, text.Escape(err.Error()))
	}
	return err
}

func (o *nistOptions) print(out io.Writer, result *report.NIST) error {
	for _, warning := range result.Verdict.Warnings {
		warnf("%s", warning)
	}
	if !o.json {
		return result.WriteText(out, o.everyRow)
	}
	if result.Format != bitfile.Binary && o.format == string(bitfile.Auto) {
		notef("%s: read as %s", result.Source, result.ReadAs)
	}
	for _, note := range result.Notes() {
		notef("%s", note)
	}
	return result.WriteJSON(out)
}
