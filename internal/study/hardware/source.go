package hardware

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// Top is the name of the core's module.
const Top = "wlh_core"

// A Variant is a choice of the core's parameters.
type Variant struct {
	Maps     int    `json:"maps"`      // N
	KeyWords int    `json:"key_words"` // M
	Unit     int    `json:"unit"`
	SBox     string `json:"sbox"` // as the --sbox flag names it
}

// Paper is the variant that the paper proposes, and the core's default.
var Paper = Variant{Maps: 6, KeyWords: 4, Unit: 32, SBox: "inverse"}

func (v Variant) String() string {
	return fmt.Sprintf("N=%d,M=%d,unit=%d,%s", v.Maps, v.KeyWords, v.Unit, v.SBox)
}

// Modules returns the names of the Verilog modules' files in dir.
func Modules(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	var names []string
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) == ".v" {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

var commentOrSpace = regexp.MustCompile(`//.*|/\*(?s:.*?)\*/|\s`)

// SourceDigest identifies the Verilog in dir, apart from comments and spacing,
// so that a test can tell when the figures are of an older design.
func SourceDigest(dir string) (string, error) {
	names, err := Modules(dir)
	if err != nil {
		return "", err
	}
	hash := sha256.New()
	for _, name := range append(names, TablesFile) {
		source, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			return "", err
		}
		hash.Write(commentOrSpace.ReplaceAll(source, nil))
	}
	return fmt.Sprintf("%x", hash.Sum(nil)), nil
}

// YosysScript returns the commands that read the modules in dir as a variant.
// Yosys must run in a copy of dir, or in dir itself.
func YosysScript(dir string, v Variant) (string, error) {
	names, err := Modules(dir)
	if err != nil {
		return "", err
	}
	table, err := Literal(v.SBox)
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("read_verilog -defer %s; chparam -set N %d -set M %d -set UNIT %d -set SBOX %s %s",
		strings.Join(names, " "), v.Maps, v.KeyWords, v.Unit, table, Top), nil
}
